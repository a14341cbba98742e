// Two users who know each other promote a post that links to a flagged domain.
// name: spam
MATCH (author:User)-[:SHARES]->(post)-[:LINKS]->(domain:Domain {flagged: true}),
      (author)-[:KNOWS]-(friend:User)-[:LIKES]->(post)
RETURN author.id AS author, friend.id AS friend, domain.id AS domain;
