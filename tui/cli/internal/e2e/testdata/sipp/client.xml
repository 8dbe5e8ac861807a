{{/*
SIPp as an MCPTT client (TS 24.379), for a Go template to fill in.
It registers with a digest, affiliates and activates an alias if told to, then
sends one INVITE: to the service, or to a session identity to rejoin.
A prefix before /// gives each exchange a Call-ID of its own.
*/ -}}
{{define "head" -}}
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
      Max-Forwards: 70
      From: <sip:[user]@example.org>;tag=[pid]
      Contact: <sip:[user]@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"
{{- end -}}
{{define "register" -}}
      REGISTER sip:example.org SIP/2.0
      {{template "head"}}
      To: <sip:[user]@example.org>
      Call-ID: register///[call_id]
      CSeq: [cseq] REGISTER
      Expires: 600
      Content-Type: application/vnd.3gpp.mcptt-info+xml
      Content-Length: [len]
{{- end -}}
{{define "client" -}}
      <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <mcptt-client-id type="Normal"><mcpttString>[client]</mcpttString></mcptt-client-id>
      </mcptt-Params></mcpttinfo>
{{- end -}}
{{define "presence" -}}
      {{template "head"}}
      To: <sip:mcptt@example.org>
      P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
      Event: presence
      Expires: 4294967295
      Content-Type: multipart/mixed;boundary=b1
      Content-Length: [len]

      --b1
      Content-Type: application/vnd.3gpp.mcptt-info+xml

      <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <mcptt-request-uri type="Normal"><mcpttURI>sip:[user]@example.org</mcpttURI></mcptt-request-uri>
      {{- if .}}
      <anyExt><request-type>{{.}}</request-type></anyExt>
      {{- end}}
      </mcptt-Params></mcpttinfo>
      --b1
{{- end -}}
{{define "filter" -}}
      Content-Type: application/simple-filter+xml

      <filter-set xmlns="urn:ietf:params:xml:ns:simple-filter">
      <ns-bindings><ns-binding prefix="pidf" urn="urn:ietf:params:xml:ns:pidf"/></ns-bindings>
      <filter id="mine"><what><include>//pidf:presence/pidf:tuple\x5B@id="[client]"\x5D</include></what></filter>
      </filter-set>
      --b1--
{{- end -}}
{{define "ok" -}}
  <send><![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0

  ]]></send>
{{- end -}}
<?xml version="1.0" encoding="UTF-8"?>
<scenario name="MCPTT client">
  <send><![CDATA[
      {{template "register"}}

      {{template "client"}}
  ]]></send>
  <recv response="401" auth="true"/>
  <send><![CDATA[
      {{template "register"}}
      [authentication]

      {{template "client"}}
  ]]></send>
  <recv response="200"/>

{{if .Affiliate}}
  <send><![CDATA[
      SUBSCRIBE sip:mcptt@example.org SIP/2.0
      Call-ID: groups///[call_id]
      CSeq: 1 SUBSCRIBE
      Accept: application/pidf+xml
      {{template "presence" ""}}
      {{template "filter"}}
  ]]></send>
  <recv response="200"/>
  <recv request="NOTIFY"/>
  {{template "ok"}}
  <send><![CDATA[
      PUBLISH sip:mcptt@example.org SIP/2.0
      Call-ID: affiliate///[call_id]
      CSeq: 1 PUBLISH
      {{template "presence" ""}}
      Content-Type: application/pidf+xml

      <presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:mcpttPI10="urn:3gpp:ns:mcpttPresInfo:1.0" entity="sip:[user]@example.org">
      <tuple id="[client]"><status><mcpttPI10:affiliation group="sip:north@example.org"/></status></tuple>
      <mcpttPI10:p-id>r17</mcpttPI10:p-id>
      </presence>
      --b1--
  ]]></send>
  <recv response="200"><action>
    <ereg regexp="[!-~]" search_in="hdr" header="SIP-ETag:" check_it="true" assign_to="seen"/>
  </action></recv>
  <recv request="NOTIFY"><action>
    <ereg regexp="affiliation [^>]*group=.sip:north@example.org" search_in="body" check_it="true" assign_to="seen"/>
    <ereg regexp="status=.affiliated" search_in="body" check_it="true" assign_to="seen"/>
    <ereg regexp="p-id[^>]*>r17" search_in="body" check_it="true" assign_to="seen"/>
  </action></recv>
  {{template "ok"}}
{{end}}

{{if .Alias}}
  <send><![CDATA[
      SUBSCRIBE sip:mcptt@example.org SIP/2.0
      Call-ID: aliases///[call_id]
      CSeq: 1 SUBSCRIBE
      Accept: application/pidf+xml
      {{template "presence" "functional-alias-status-determination"}}
      {{template "filter"}}
  ]]></send>
  <recv response="200"/>
  <recv request="NOTIFY"/>
  {{template "ok"}}
  <send><![CDATA[
      PUBLISH sip:mcptt@example.org SIP/2.0
      Call-ID: activate///[call_id]
      CSeq: 1 PUBLISH
      {{template "presence" ""}}
      Content-Type: application/pidf+xml

      <presence xmlns="urn:ietf:params:xml:ns:pidf" entity="sip:[user]@example.org">
      <tuple id="[client]"><status>
      <functionalAlias xmlns="urn:3gpp:ns:mcpttPresInfoFA:1.0" functionalAliasID="{{.Alias}}"/>
      </status></tuple>
      <p-id-fa xmlns="urn:3gpp:ns:mcpttPresInfoFA:1.0">r18</p-id-fa>
      </presence>
      --b1--
  ]]></send>
  <recv response="200"/>
  <recv request="NOTIFY"><action>
    <ereg regexp="functionalAliasID=.{{.Alias}}" search_in="body" check_it="true" assign_to="seen"/>
    <ereg regexp="status=.activated" search_in="body" check_it="true" assign_to="seen"/>
  </action></recv>
  {{template "ok"}}
{{end}}

  {{/* The transactions are named, so that a repeated 200 to the INVITE does not pass for the answer to the BYE. */}}
  <send start_txn="invite"><![CDATA[
      INVITE {{.Target}} SIP/2.0
      {{template "head"}}
      To: <{{.Target}}>
      Call-ID: call///[call_id]
      CSeq: 1 INVITE
      Accept-Contact: *;+g.3gpp.mcptt;require;explicit
      Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
      P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
      Supported: timer
      Session-Expires: 1800
      Content-Type: multipart/mixed;boundary=b1
      Content-Length: [len]

      --b1
      Content-Type: application/sdp

      v=0
      o=- 1 1 IN IP4 [local_ip]
      s=-
      c=IN IP4 [local_ip]
      t=0 0
      m=audio 7002 RTP/AVP 99
      i=speech
      a=rtpmap:99 AMR-WB/16000/1
      m=application 7004 udp MCPTT
      a=fmtp:MCPTT mc_priority=5

      --b1
      Content-Type: application/vnd.3gpp.mcptt-info+xml

      <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <session-type>prearranged</session-type>
      <mcptt-request-uri type="Normal"><mcpttURI>sip:north@example.org</mcpttURI></mcptt-request-uri>
      <mcptt-client-id type="Normal"><mcpttString>[client]</mcpttString></mcptt-client-id>
      {{- if .Alias}}
      <anyExt><functional-alias-URI type="Normal"><mcpttURI>{{.Alias}}</mcpttURI></functional-alias-URI></anyExt>
      {{- end}}
      </mcptt-Params></mcpttinfo>
      --b1--
  ]]></send>
  <recv response="100" response_txn="invite" optional="true"/>

{{if eq .Status 200}}
  <recv response="200" response_txn="invite" rrs="true"><action>
    <ereg regexp="(sip:[^>]*;gr=[^>]*)>.*;isfocus" search_in="hdr" header="Contact:" check_it="true" assign_to="seen,identity"/>
    <ereg regexp="timer" search_in="hdr" header="Require:" check_it="true" assign_to="seen"/>
    <ereg regexp="refresher=uac" search_in="hdr" header="Session-Expires:" check_it="true" assign_to="seen"/>
    <ereg regexp="m=audio [1-9].*rtpmap:99 AMR-WB/16000.*m=application [1-9][0-9]* udp MCPTT" search_in="body" check_it="true" assign_to="seen"/>
    {{- if .Emergency}}
    <ereg regexp="emergency-ind[^>]*>.mcpttBoolean>true" search_in="body" check_it="true" assign_to="seen"/>
    {{- else}}
    <ereg regexp="emergency-ind[^>]*>.mcpttBoolean>true" search_in="body" check_it_inverse="true" assign_to="seen"/>
    {{- end}}
    <log message="[$identity]"/>
  </action></recv>
  <send ack_txn="invite"><![CDATA[
      ACK [next_url] SIP/2.0
      {{template "head"}}
      [last_To:]
      Call-ID: call///[call_id]
      CSeq: 1 ACK
      Content-Length: 0

  ]]></send>
  <send start_txn="bye"><![CDATA[
      BYE [next_url] SIP/2.0
      {{template "head"}}
      [last_To:]
      Call-ID: call///[call_id]
      CSeq: 2 BYE
      Content-Length: 0

  ]]></send>
  <recv response="200" response_txn="bye"/>
{{else}}
  <recv response="{{.Status}}" response_txn="invite">
    {{- if .Warning}}<action>
    <ereg regexp="399 [^ ]+ .{{.Warning}} " search_in="hdr" header="Warning:" check_it="true" assign_to="seen"/>
    </action>{{end -}}
  </recv>
  <send ack_txn="invite"><![CDATA[
      ACK {{.Target}} SIP/2.0
      [last_Via:]
      Max-Forwards: 70
      [last_From:]
      [last_To:]
      Call-ID: call///[call_id]
      CSeq: 1 ACK
      Content-Length: 0

  ]]></send>
{{end}}

  <send><![CDATA[
      REGISTER sip:example.org SIP/2.0
      {{template "head"}}
      To: <sip:[user]@example.org>
      Call-ID: register///[call_id]
      CSeq: 100 REGISTER
      Expires: 0
      [authentication]
      Content-Length: 0

  ]]></send>
  <recv response="200"/>
  {{if or .Affiliate .Warning}}<Reference variables="seen"/>{{end}}
</scenario>
