# A file holds many calls. Each links its caller to its address, and to a role or a bucket.
.Records[]
| (.userIdentity | .sessionContext.sessionIssuer.arn // .arn // .invokedBy // empty) as $caller
| {src: $caller, src_label: "Principal", id: .eventID, time: .eventTime} as $call
| $call + {type: "CALLED_FROM", dst: .sourceIPAddress, dst_label: "Address", action: .eventName},
  (select(.eventName == "AssumeRole" and .errorCode == null)
   | $call + {type: "ASSUMED", dst: .requestParameters.roleArn, dst_label: "Principal"}),
  (select(.eventName == "GetObject" and .errorCode == null)
   | $call + {type: "READ", dst: .requestParameters.bucketName, dst_label: "Bucket",
              key: .requestParameters.key})
