# An alert or a finished flow is an edge between two hosts. Other records give nothing.
{src: .src_ip, src_label: "Host", dst: .dest_ip, dst_label: "Host", id: .flow_id,
 time: .timestamp, port: .dest_port} as $edge
| if .event_type == "alert" then
    $edge + {type: "ATTACKED", signature: .alert.signature, severity: .alert.severity}
  elif .event_type == "flow" then
    $edge + {type: "CONNECTED", bytes: .flow.bytes_toserver}
  else empty end
