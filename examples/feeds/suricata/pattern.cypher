// A host that was attacked goes on to reach a file server.
MATCH (:Host)-[a:ATTACKED {severity: 1}]->(host)-[c:CONNECTED {port: 445}]->(next)
WHERE c.time > a.time
RETURN host.id AS host, next.id AS next, c.id AS flow
