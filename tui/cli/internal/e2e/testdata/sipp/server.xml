{{/*
SIPp as an MCPTT server (TS 24.379), for a Go template to fill in.
Each Call-ID runs the script anew, so it branches on the first request, and a
PUBLISH tells the subscription through global variables.
A rejoin is answered with .Answer, or not at all if that is empty.
It does not list a call's participants.
A check that fails ends the exchange unanswered.
Over UDP the handset repeats a request that a busy host leaves unanswered for
half a second, so a repeat is passed over, or for REGISTER challenged again.
*/ -}}
{{define "echo" -}}
      [last_Via:]
      [last_From:]
      [last_Call-ID:]
      [last_CSeq:]
{{- end -}}
{{define "first" -}}
      {{template "echo"}}
      [last_To:];tag=s[call_number]
{{- end -}}
{{define "again" -}}
      SIP/2.0 200 OK
      {{template "echo"}}
      [last_To:]
      Content-Length: 0
{{- end -}}
{{define "notify" -}}
      NOTIFY [$contact] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From:[$to];tag=s[call_number]
      To:[$from]
      Call-ID: [call_id]
      CSeq: {{.}} NOTIFY
      Contact: <sip:mcptt@[local_ip]:[local_port]>
      Event: presence
      Subscription-State: active;expires=4294967295
      Content-Type: application/pidf+xml
      Content-Length: [len]
{{- end -}}
{{define "focus" -}}
      SIP/2.0 200 OK
      {{template "first"}}
      Contact: <sip:call-81@example.org;gr=5f2a>;+g.3gpp.mcptt;isfocus
      Require: timer
      Session-Expires: 1800;refresher=uac
      Content-Length: [len]
{{- end -}}
{{define "sdp" -}}
      v=0
      o=- 1 1 IN IP4 [local_ip]
      s=-
      c=IN IP4 [local_ip]
      t=0 0
      m=audio 7002 RTP/AVP [$payload]
      i=speech
      a=rtpmap:[$payload] AMR-WB/16000/1
      m=application 7004 udp MCPTT
      a=fmtp:MCPTT mc_priority=5
{{- end -}}
<?xml version="1.0" encoding="UTF-8"?>
<scenario name="MCPTT server">
  <Global variables="affiliated,activated,groupsID,aliasesID"/>

  <recv request="REGISTER" optional="true" next="register"><action>
    <ereg regexp="[+]g.3gpp.mcptt" search_in="hdr" header="Contact:" check_it="true" assign_to="seen"/>
  </action></recv>
  <recv request="OPTIONS" optional="true" next="accept"/>
  <recv request="PUBLISH" optional="true" next="publish"><action>
    <ereg regexp=".*" search_in="msg" assign_to="message"/>
    <ereg regexp="poc-settings" search_in="hdr" header="Event:" assign_to="settings"/>
    <ereg regexp="urn:3gpp:ns:mcpttPresInfoFA:1.0" search_in="body" assign_to="forAlias"/>
  </action></recv>
  <recv request="SUBSCRIBE" optional="true" next="subscribe"><action>
    <ereg regexp=".*" search_in="msg" assign_to="message"/>
    <ereg regexp="^ *conference" search_in="hdr" header="Event:" assign_to="forParticipants"/>
    <ereg regexp="4294967295" search_in="hdr" header="Expires:" check_it="true" assign_to="seen"/>
    <ereg regexp="request-type>functional-alias-status-determination" search_in="body" assign_to="forAlias"/>
    <ereg regexp="sip:[^>]*" search_in="hdr" header="Contact:" check_it="true" assign_to="contact"/>
    <ereg regexp=".*" search_in="hdr" header="From:" assign_to="from"/>
    <ereg regexp=".*" search_in="hdr" header="To:" assign_to="to"/>
  </action></recv>
  <recv request="INVITE" next="invite"><action>
    <ereg regexp=".*" search_in="msg" assign_to="message"/>
    <ereg regexp="Accept-Contact: [*];[+]g.3gpp.mcptt;require;explicit" search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="Accept-Contact: [*];[+]g.3gpp.icsi-ref=.urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt.;require;explicit" search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="urn:urn-7:3gpp-service.ims.icsi.mcptt" search_in="hdr" header="P-Preferred-Service:" check_it="true" assign_to="seen"/>
    <ereg regexp="tag=" search_in="hdr" header="To:" check_it_inverse="true" assign_to="seen"/>
    <ereg regexp="rtpmap:([0-9]+) AMR-WB/16000.*m=application 5074 udp MCPTT" search_in="body" check_it="true" assign_to="seen,payload"/>
    <ereg regexp="session-type>prearranged.*mcptt-request-uri[^>]*>.mcpttURI>sip:north@example.org.*mcptt-client-id" search_in="body" check_it="true" assign_to="seen"/>
    <ereg regexp="^INVITE sip:mcptt@example.org SIP" search_in="msg" assign_to="fresh"/>
  </action></recv>

  <label id="register"/>
  <send><![CDATA[
      SIP/2.0 401 Unauthorized
      {{template "first"}}
      WWW-Authenticate: Digest realm="example.org", nonce="4a7f19c2", algorithm=MD5, qop="auth"
      Content-Length: 0

  ]]></send>
  <label id="registered"/>
  <recv request="REGISTER"><action>
    <verifyauth assign_to="genuine" username="ann" password="{{.Password}}"/>
  </action></recv>
  <nop test="genuine" next="admit"/>
  <nop next="register"/>
  <label id="admit"/>
  <send next="registered"><![CDATA[
      SIP/2.0 200 OK
      {{template "first"}}
      [last_Contact:]
      Expires: 600
      Content-Length: 0

  ]]></send>

  <label id="publish"/>
  <nop test="settings" next="accept"/>
  <nop><action>
    <ereg regexp="Expires: 4294967295" search_in="var" variable="message" check_it="true" assign_to="seen"/>
  </action></nop>
  <nop test="forAlias" next="activate"/>
  <nop next="accept"><action>
    <ereg regexp="affiliation [^>]*group=.sip:north@example.org.*p-id[^>]*>([-0-9A-Za-z]+)" search_in="var" variable="message" check_it="true" assign_to="affiliated,groupsID"/>
  </action></nop>
  <label id="activate"/>
  <nop><action>
    <ereg regexp="functionalAliasID=.sip:engine5@example.org.*p-id-fa[^>]*>([-0-9A-Za-z]+)" search_in="var" variable="message" check_it="true" assign_to="activated,aliasesID"/>
  </action></nop>
  <label id="accept"/>
  <send next="end"><![CDATA[
      SIP/2.0 200 OK
      {{template "first"}}
      SIP-ETag: e[call_number]
      Expires: 4294967295
      Content-Length: 0

  ]]></send>

  <label id="no participants"/>
  <send next="end"><![CDATA[
      SIP/2.0 489 Bad Event
      {{template "first"}}
      Allow-Events: presence
      Content-Length: 0

  ]]></send>

  <label id="subscribe"/>
  <nop test="forParticipants" next="no participants"/>
  <nop><action>
    <ereg regexp="Event: presence" search_in="var" variable="message" check_it="true" assign_to="seen"/>
    <ereg regexp="Accept: application/pidf[+]xml" search_in="var" variable="message" check_it="true" assign_to="seen"/>
    <ereg regexp="mcptt-request-uri[^>]*>.mcpttURI>sip:ann@example.org" search_in="var" variable="message" check_it="true" assign_to="seen"/>
    <ereg regexp="application/simple-filter[+]xml.*tuple.@id=[^u]*(urn:uuid:[-0-9a-f]+)" search_in="var" variable="message" check_it="true" assign_to="seen,client"/>
  </action></nop>
  <send><![CDATA[
      SIP/2.0 200 OK
      {{template "first"}}
      Contact: <sip:mcptt@[local_ip]:[local_port]>
      Expires: 4294967295
      Content-Length: 0

  ]]></send>
  <send><![CDATA[
      {{template "notify" 1}}

      <presence xmlns="urn:ietf:params:xml:ns:pidf" entity="sip:ann@example.org"/>
  ]]></send>
  <label id="notified"/>
  <recv request="SUBSCRIBE" optional="true" next="notified"/>
  <recv response="200"/>
  <nop test="forAlias" next="aliases"/>
  <label id="groups"/>
  <pause milliseconds="10"/>
  <nop test="affiliated" next="tell groups"/>
  <nop next="groups"/>
  <label id="tell groups"/>
  <send><![CDATA[
      {{template "notify" 2}}

      <presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:mcpttPI10="urn:3gpp:ns:mcpttPresInfo:1.0" entity="sip:ann@example.org">
      <tuple id="[$client]"><status><mcpttPI10:affiliation group="sip:north@example.org" status="affiliated"/></status></tuple>
      <mcpttPI10:p-id>[$groupsID]</mcpttPI10:p-id>
      </presence>
  ]]></send>
  <recv response="200" next="end"/>
  <label id="aliases"/>
  <pause milliseconds="10"/>
  <nop test="activated" next="tell aliases"/>
  <nop next="aliases"/>
  <label id="tell aliases"/>
  <send><![CDATA[
      {{template "notify" 2}}

      <presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:fa="urn:3gpp:ns:mcpttPresInfoFA:1.0" entity="sip:ann@example.org">
      <tuple id="[$client]"><status><fa:functionalAlias functionalAliasID="sip:engine5@example.org" status="activated"/></status></tuple>
      <fa:p-id-fa>[$aliasesID]</fa:p-id-fa>
      </presence>
  ]]></send>
  <recv response="200" next="end"/>

  <label id="invite"/>
  <nop test="fresh" next="call"/>
  <nop><action>
    <ereg regexp="^INVITE sip:call-81@example.org;gr=5f2a SIP" search_in="var" variable="message" check_it="true" assign_to="seen"/>
    <ereg regexp="anyExt>.functional-alias-URI[^>]*>.mcpttURI>sip:engine5@example.org" search_in="var" variable="message" check_it="true" assign_to="seen"/>
  </action></nop>
{{if eq .Answer "200 OK"}}
  <send next="talk"><![CDATA[
      {{template "focus"}}
      Content-Type: multipart/mixed;boundary=b1

      --b1
      Content-Type: application/sdp

      {{template "sdp"}}

      --b1
      Content-Type: application/vnd.3gpp.mcptt-info+xml

      <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <{{.Indicator}} type="Normal"><mcpttBoolean>true</mcpttBoolean></{{.Indicator}}>
      </mcptt-Params></mcpttinfo>
      --b1--
  ]]></send>
{{else if .Answer}}
  <send><![CDATA[
      SIP/2.0 {{.Answer}}
      {{template "first"}}
      {{- if .Warning}}
      Warning: 399 example.org "{{.Warning}}"
      {{- end}}
      Content-Length: 0

  ]]></send>
  <label id="refused"/>
  <recv request="INVITE" optional="true" next="refused"/>
  <recv request="ACK" next="end"><action><log message="refusal acknowledged"/></action></recv>
{{else}}
  <nop next="end"><action><log message="rejoin ignored"/></action></nop>
{{end}}

  <label id="call"/>
  <send><![CDATA[
      {{template "focus"}}
      Content-Type: application/sdp

      {{template "sdp"}}
  ]]></send>
  <label id="talk"/>
  <recv request="INVITE" optional="true" next="talk"/>
  <recv request="ACK"/>
  <recv request="BYE"><action>
    <ereg regexp="^BYE sip:call-81@example.org;gr=5f2a SIP" search_in="msg" check_it="true" assign_to="seen"/>
  </action></recv>
  <send><![CDATA[
      {{template "again"}}

  ]]></send>
  <nop test="fresh" next="end"/>
  <nop><action><log message="rejoined call left"/></action></nop>
  <label id="end"/>
  <nop/>
</scenario>
