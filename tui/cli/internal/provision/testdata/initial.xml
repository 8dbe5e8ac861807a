<mcptt-UE-initial-configuration xmlns="urn:3gpp:mcptt:mcpttUEinitConfig:1.0">
  <on-network>
    <Timers><T100>2</T100><T101>0</T101></Timers>
    <anyExt><MCPTT-Service-Details><Server-URI>sip:ptt@harbour.example</Server-URI></MCPTT-Service-Details></anyExt>
  </on-network>
  <off-network>
    <Timers><TFG1>200</TFG1><TFG4>20</TFG4><TFP5>100</TFP5><TFE1>61</TFE1><T204>10</T204><T205>11</T205></Timers>
    <Counters><CFP1>7</CFP1><C201>0</C201></Counters>
  </off-network>
</mcptt-UE-initial-configuration>
