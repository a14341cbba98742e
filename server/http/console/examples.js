// The first four find matches in the stream of `scripts/demo --watch`.

/** @type {{title: string, lines: string[], parameters?: string}[]} */
export const EXAMPLES = [
  {
    title: "Spam promoted by friends",
    lines: [
      "MATCH (author:User)-[:SHARES]->(post),",
      "      (post)-[:LINKS]->(d:Domain {flagged: true}),",
      "      (author)-[:KNOWS]-(friend:User)-[:LIKES]->(post)",
      "RETURN author.id AS author, friend.id AS friend, d.id AS domain",
    ],
  },
  {
    title: "Friends at the same place",
    lines: [
      "MATCH (a)-[:KNOWS]->(b), (a)-[:CHECKS_IN]->(place)<-[:CHECKS_IN]-(b),",
      "      (place)-[:LOCATED_IN]->({id: $city})",
      "RETURN a.id AS person, b.id AS friend, place.id AS place",
      "WITHIN 10s",
    ],
    parameters: '{"city": "rio"}',
  },
  {
    title: "Domains by their likes",
    lines: [
      "MATCH ()-[:LIKES]->()-[:LINKS]->(d:Domain)",
      "RETURN d.id AS domain, count(*) AS likes",
    ],
  },
  {
    title: "Posts that nobody likes",
    lines: ["MATCH (author)-[:SHARES]->(post)", "WHERE NOT EXISTS { MATCH ()-[:LIKES]->(post) }"],
  },
  {
    title: "Any triangle",
    lines: ["MATCH (a)--(b)--(c)--(a)", "WHERE a.id < b.id AND b.id < c.id"],
  },
  {
    title: "Any edge",
    lines: ["MATCH (a)-[e]->(b)", "RETURN a.id AS src, type(e) AS type, b.id AS dst"],
  },
];
