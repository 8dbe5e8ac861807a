<service-configuration-info xmlns="urn:3gpp:ns:mcpttServiceConfig:1.0">
  <service-configuration-params><off-network>
    <private-call><max-duration-with-floor-control>PT10M</max-duration-with-floor-control></private-call>
    <transmit-time><time-limit>PT1M</time-limit><time-warning>PT5S</time-warning></transmit-time>
    <default-prose-per-packet-priority><mcptt-private-call-signalling>4</mcptt-private-call-signalling></default-prose-per-packet-priority>
  </off-network></service-configuration-params>
</service-configuration-info>
