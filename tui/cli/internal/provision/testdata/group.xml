<group xmlns="urn:oma:xml:poc:list-service" xmlns:g="urn:3gpp:ns:mcpttGroupInfo:1.0" xmlns:cp="urn:ietf:params:xml:ns:common-policy">
  <list-service uri="sip:tugs@harbour.example">
    <display-name>Tug Boats</display-name>
    <list>
      <entry uri="sip:ian@harbour.example"><g:user-priority>200</g:user-priority></entry>
      <entry uri="sip:zoe@harbour.example"><g:user-priority>9</g:user-priority></entry>
    </list>
    <g:off-network-IP-multicast-address>239.1.2.3</g:off-network-IP-multicast-address>
    <g:off-network-ProSe-layer-2-group-id>00A1B2</g:off-network-ProSe-layer-2-group-id>
    <g:off-network-ProSe-signalling-PPPP>06</g:off-network-ProSe-signalling-PPPP>
    <g:off-network-ProSe-media-PPPP>07</g:off-network-ProSe-media-PPPP>
    <g:off-network-ProSe-emergency-call-media-PPPP>01</g:off-network-ProSe-emergency-call-media-PPPP>
    <g:off-network-maximum-duration>PT1H30M</g:off-network-maximum-duration>
    <g:off-network-in-progress-emergency-state-cancellation-timeout>P0Y0M0DT90.5S</g:off-network-in-progress-emergency-state-cancellation-timeout>
    <g:off-network-hang-timer>PT20S</g:off-network-hang-timer>
    <cp:ruleset>
      <cp:rule id="members">
        <cp:conditions><is-list-member/></cp:conditions>
        <cp:actions><g:allow-MCPTT-emergency-call>true</g:allow-MCPTT-emergency-call><g:allow-MCPTT-emergency-alert>false</g:allow-MCPTT-emergency-alert></cp:actions>
      </cp:rule>
      <cp:rule id="ian">
        <cp:conditions><cp:identity><cp:one id="sip:ian@harbour.example"/></cp:identity></cp:conditions>
        <cp:actions><g:allow-imminent-peril-call>true</g:allow-imminent-peril-call></cp:actions>
      </cp:rule>
      <cp:rule id="harbour">
        <cp:conditions><cp:identity><cp:many domain="harbour.example"/></cp:identity></cp:conditions>
        <cp:actions><g:allow-MCPTT-emergency-alert>true</g:allow-MCPTT-emergency-alert></cp:actions>
      </cp:rule>
    </cp:ruleset>
  </list-service>
</group>
