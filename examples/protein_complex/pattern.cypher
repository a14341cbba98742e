// Four proteins that all interact with each other, each pair with good evidence.
// name: complex
MATCH (a)-[ab:INTERACTS]-(b)-[bc:INTERACTS]-(c)-[cd:INTERACTS]-(d),
      (a)-[ac:INTERACTS]-(c), (a)-[ad:INTERACTS]-(d), (b)-[bd:INTERACTS]-(d)
WHERE a.id < b.id < c.id < d.id
  AND ab.score >= 0.7 AND ac.score >= 0.7 AND ad.score >= 0.7
  AND bc.score >= 0.7 AND bd.score >= 0.7 AND cd.score >= 0.7
RETURN DISTINCT [a.id, b.id, c.id, d.id] AS proteins;
