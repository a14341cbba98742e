// Someone outside reaches a sensitive host in at most three logins. After the last of them, the
// host sends much data to an outside address that is not approved.
// name: exfiltration
MATCH route = shortestPath((intruder:Outside)-[logins:LOGS_IN*1..3]->(host:Host {sensitive: true}))
MATCH (host)-[upload:SENDS]->(target:Outside)
WHERE upload.time > logins[-1].time AND NOT (:Policy)-[:APPROVES]->(target)
WITH intruder, host, target, length(route) AS hops, sum(upload.megabytes) AS megabytes
WHERE megabytes > 500
RETURN intruder.id AS intruder, hops, host.id AS host, target.id AS target
WITHIN 1h;
