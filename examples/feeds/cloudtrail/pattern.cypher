// Who may be behind a read that was made under a role.
MATCH (user:Principal)-[a:ASSUMED]->(role)-[r:READ]->(bucket:Bucket)
WHERE r.time > a.time
RETURN user.id AS user, bucket.id AS bucket, r.key AS key
