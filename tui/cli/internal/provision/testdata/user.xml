<?xml version="1.0" encoding="UTF-8"?>
<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0" xmlns:cp="urn:ietf:params:xml:ns:common-policy">
  <Status>true</Status>
  <Common>
    <MCPTTUserID><uri-entry>sip:zoe@harbour.example</uri-entry></MCPTTUserID>
    <MissionCriticalOrganization>Hafen Süd</MissionCriticalOrganization>
    <PrivateCall><PrivateCallList>
      <PrivateCallURI><uri-entry>sip:ian@harbour.example</uri-entry><display-name>Duty Pilot</display-name></PrivateCallURI>
      <PrivateCallURI><uri-entry>tel:+15550100</uri-entry><display-name>Duty pilot</display-name></PrivateCallURI>
    </PrivateCallList></PrivateCall>
  </Common>
  <OffNetwork><MCPTTGroupInfo><entry><uri-entry>tugs@harbour.example</uri-entry></entry></MCPTTGroupInfo></OffNetwork>
  <cp:ruleset><cp:rule id="r"><cp:actions>
    <allow-emergency-group-call>true</allow-emergency-group-call>
    <allow-imminent-peril-call>0</allow-imminent-peril-call>
    <allow-private-call>1</allow-private-call>
    <allow-failure-restriction>true</allow-failure-restriction>
    <anyExt><allow-imminent-peril-change>true</allow-imminent-peril-change></anyExt>
  </cp:actions></cp:rule></cp:ruleset>
</mcptt-user-profile>
