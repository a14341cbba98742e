// Three users who all know each other: one shares a link to a flagged domain, and the others like
// it. Ordering the two ids reports each ring once.
// name: ring
MATCH (author)-[:SHARES]->(post)-[:LINKS]->(domain:Domain {flagged: true}),
      (author)-[:KNOWS]-(a)-[:KNOWS]-(b)-[:KNOWS]-(author),
      (a)-[:LIKES]->(post)<-[:LIKES]-(b)
WHERE a.id < b.id
RETURN DISTINCT author.id AS author, [a.id, b.id] AS friends, domain.id AS domain;

// Three users or more behind one address share links to the same flagged domain. Both patterns
// begin with the same path, which the engine matches once.
// name: shared_address
MATCH (user)-[:SHARES]->(post)-[:LINKS]->(domain:Domain {flagged: true}),
      (user)-[:CONNECTS_FROM]->(address)
WITH address, domain, collect(DISTINCT user.id) AS users
WHERE size(users) >= 3
RETURN address.id AS address, domain.id AS domain, users;
