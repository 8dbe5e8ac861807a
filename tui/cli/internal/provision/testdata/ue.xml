<u:mcptt-UE-configuration xmlns:u="urn:3gpp:mcptt:mcpttUEConfig:1.0">
  <u:common><u:private-call><u:Max-Simul-Call-N10>2</u:Max-Simul-Call-N10></u:private-call></u:common>
</u:mcptt-UE-configuration>
