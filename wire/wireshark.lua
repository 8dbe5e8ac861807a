-- A Wireshark dissector for MONP, the MCPTT off-network protocol (3GPP TS 24.379
-- clause 15). "talkaround wireshark" prints it, and with --help says how to
-- install it. It is under talkaround's MIT licence.
--
-- It keeps to what Lua 5.1 to 5.4 share: no bit operators, and no \x escapes.

-- TABLES

local monp = Proto("monp", "MCPTT Off-Network Protocol")

local fields, by_key = {}, {}
for i, e in ipairs(elements) do
  local filter = "monp." .. e.key
  if e.form == "number" then
    local new = ({ ProtoField.uint8, ProtoField.uint16 })[e.size] or ProtoField.uint64
    e.field = new(filter, e.name, base.DEC, e.values)
  else
    local new = ({ text = ProtoField.string, flag = ProtoField.bool, octets = ProtoField.bytes })[e.form]
    e.field = new(filter, e.name)
  end
  fields[i], by_key[e.key] = e.field, e
end

-- monp.user matches a user in any role, as ip.addr matches either address.
local any_user = ProtoField.string("monp.user", "MCPTT user ID")
local users = { originator = true, last_change_user = true, sender = true, caller = true, callee = true }
fields[#fields + 1] = any_user
local carried = { key = "carried_message", field = ProtoField.string("monp.carried_message", "Carried message type") }
fields[#fields + 1] = carried.field
monp.fields = fields

local group, severity = expert.group, expert.severity
local malformed = ProtoExpert.new("monp.error", "The message does not decode", group.MALFORMED, severity.ERROR)
local snapped = ProtoExpert.new("monp.snapped", "The capture holds only a part of the message", group.UNDECODED, severity.WARN)
local cut_optional = ProtoExpert.new("monp.cut_optional", "An optional element is cut short", group.PROTOCOL, severity.WARN)
local decimal = ProtoExpert.new("monp.decimal_identifier", "The identifier is in the decimal reading", group.PROTOCOL, severity.NOTE)
monp.experts = { malformed, snapped, cut_optional, decimal }

-- What an element adds to the Info column.
local briefs = {
  type = "%s", call_id = "call %s", call_type = "%s", commencement = "%s", reason = "%s", group = "%s",
  originator = "originator %s", last_change_user = "set by %s", sender = "from %s", caller = "caller %s", callee = "callee %s",
  confirm_mode = "confirm mode", probe_response = "probe response", user_location_hex = "user location", carried_message = "%s",
}

-- Every function below that takes m works on one message. m.data is the captured
-- octets, m.at the offset of the next element, m.length the length as sent,
-- m.taken the optional elements found so far, and m.info the Info column's parts.

local function big_endian(m, at, size)
  local n = 0
  for i = at + 1, at + size do
    n = n * 256 + m.data:byte(i)
  end
  return n
end

-- The Info column may go to a terminal, so it gets only printable ASCII.
local function brief(m, e, value)
  if briefs[e.key] then
    local line = tostring(value):gsub("[^ -~]", function(c) return ("\\x%02x"):format(c:byte()) end)
    m.info[#m.info + 1] = briefs[e.key]:format(line)
  end
end

local function fail(m, e, reason)
  m.tree:add_proto_expert_info(malformed, ("%s at offset %d: %s"):format(e.name, m.at, reason))
  m.info[#m.info + 1] = ("[%s: %s]"):format(e.name, reason)
end

-- What only the capture lacks is no fault of the sender's.
local function holds(m, e, size)
  if m.at + size > m.length then
    fail(m, e, ("cut short: needs %d octet%s, has %d"):format(size, size == 1 and "" or "s", m.length - m.at))
  end
  return m.at + size <= #m.data
end

local tail = "[\128-\191]"
local utf8_forms = { -- RFC 3629 section 4
  "^[\194-\223]" .. tail,
  "^\224[\160-\191]" .. tail, "^[\225-\236\238\239]" .. tail:rep(2), "^\237[\128-\159]" .. tail,
  "^\240[\144-\191]" .. tail:rep(2), "^[\241-\243]" .. tail:rep(3), "^\244[\128-\143]" .. tail:rep(2),
}

-- Left to itself, Wireshark hides the end of a text that has a zero octet or is not UTF-8.
local function whole_text(octets)
  return (octets:gsub("[^\1-\255]", "\\x00"):gsub("[\128-\255]" .. tail .. "*", function(run)
    local good = ""
    for _, form in ipairs(utf8_forms) do good = run:match(form) or good end
    return good .. ("\239\191\189"):rep(#run - #good) -- U+FFFD
  end))
end

-- The readers of mandatory elements give the element's size, or nothing if the
-- message cannot be read further.
local read = {}

function read.number(m, e)
  if not holds(m, e, e.size) then return end
  local n, item = big_endian(m, m.at, e.size), m.tree:add(e.field, m.tvb(m.at, e.size))
  if e.values and not e.values[n] then
    return fail(m, e, ("reserved value %d"):format(n))
  elseif e.key == "refresh_interval" then
    item:append_text(" ms")
  elseif e.key:find("_time$") then
    local known, date = pcall(os.date, "!%Y-%m-%d %H:%M:%S", n) -- some systems lack the far years
    if known and date then item:append_text(" (" .. date .. " UTC)") end
  end
  brief(m, e, e.values and e.values[n] or n)
  return e.size
end

function read.text(m, e)
  if not holds(m, e, 2) then return end
  local size = big_endian(m, m.at, 2)
  if not holds(m, e, 2 + size) then return end
  if size == 0 and not e.may_be_empty then return fail(m, e, "is empty") end
  local text = whole_text(m.data:sub(m.at + 3, m.at + 2 + size))
  local item = m.tree:add(e.field, m.tvb(m.at, 2 + size), text)
  if users[e.key] then
    m.tree:add(any_user, m.tvb(m.at, 2 + size), text):set_hidden()
  elseif e.key == "sdp" then
    item:set_text(e.name)
    -- This also tells Wireshark where the call's voice goes. If the SDP dissector
    -- gives up, it says so itself.
    local sdp = Dissector.get("sdp")
    pcall(sdp.call, sdp, m.tvb(m.at + 2, size):tvb(), m.pinfo, item)
  end
  brief(m, e, text)
  return 2 + size
end

function read.octets(m, e)
  local size = #m.data - m.at
  local name = size > 0 and carried_names[big_endian(m, 0, 2)]
  if name then
    m.tree:add(carried.field, m.tvb(m.at, 1), name)
    brief(m, carried, name)
  end
  m.tree:add(e.field, m.tvb(m.at, size))
  return size
end

-- optional_at gives the size that the optional element at an offset claims, and
-- the element if it is known and whole, and neither a repeat nor empty. An unknown
-- element's format shows in its identifier (TS 24.379 annex I).
local function optional_at(m, known, at)
  local identifier, e = m.data:byte(at + 1), nil
  for _, key in ipairs(known) do
    if identifier == by_key[key].hex or identifier == by_key[key].decimal then e = by_key[key] end
  end
  local length_size = 1
  if identifier >= 0x80 or e and e.form == "flag" then
    length_size = 0
  elseif identifier >= 0x78 or e then
    length_size = 2
  end
  local size = 1 + length_size
  if at + size <= #m.data then size = size + big_endian(m, at + 1, length_size) end
  if e and at + size <= #m.data and not m.taken[e] and (e.form == "flag" or size > 3) then
    return size, e
  end
  return size
end

local function take(m, e, size)
  local item = e.form == "flag" and m.tree:add(e.field, m.tvb(m.at, 1), true) or m.tree:add(e.field, m.tvb(m.at + 3, size - 3))
  if m.data:byte(m.at + 1) ~= e.hex then item:add_proto_expert_info(decimal) end
  m.taken[e] = true
  brief(m, e, "")
end

local function read_optionals(m, known)
  local count = 0
  while m.at < #m.data do
    local size, e = optional_at(m, known, m.at)
    if e then
      take(m, e, size)
    else
      -- Beyond max_optionals a run of skipped elements is one field.
      while count >= max_optionals and m.at + size < #m.data do
        local more, wanted = optional_at(m, known, m.at + size)
        if wanted then break end
        size = size + more
      end
      local item = m.tree:add(by_key.unknown_hex.field, m.tvb(m.at, math.min(size, #m.data - m.at)))
      if m.at + size > m.length then item:add_proto_expert_info(cut_optional) end
    end
    m.at, count = m.at + size, count + 1
  end
end

local function read_mandatory(m, keys)
  for _, key in ipairs(keys) do
    local size = read[by_key[key].form](m, by_key[key])
    if not size then return false end
    m.at = m.at + size
  end
  return true
end

function monp.dissector(tvb, pinfo, root)
  local m = {
    tvb = tvb, pinfo = pinfo, tree = root:add(monp, tvb()),
    data = tvb:raw(), at = 0, length = tvb:reported_len(), taken = {}, info = {},
  }
  local layout = layouts[m.data:byte(1)]
  if read_mandatory(m, { "type" }) and read_mandatory(m, layout.mandatory) then
    read_optionals(m, layout.optional)
  end
  if #m.data < m.length then
    m.tree:add_proto_expert_info(snapped)
    m.info[#m.info + 1] = "[cut by the capture]"
  end
  pinfo.cols.protocol:set("MONP")
  pinfo.cols.info:set(table.concat(m.info, ", "))
end

local udp, port = DissectorTable.get("udp.port"), default_port
udp:add(port, monp) -- which also offers it under "Decode As"
monp.prefs.port = Pref.uint("UDP port", port, "The UDP port of MONP")

function monp.prefs_changed()
  if monp.prefs.port ~= port then
    udp:remove(port, monp)
    port = monp.prefs.port
    udp:add(port, monp)
  end
end
