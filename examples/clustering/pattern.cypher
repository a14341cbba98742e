// A person with at least four friends, more than half of whose pairs know each other too: the
// local clustering coefficient is above 0.5. Each friendship is stored once, in either direction.
// name: close_knit
MATCH (person)-[:KNOWS]-(friend)
WITH person, count(friend) AS degree
WHERE degree >= 4
WITH person, degree, COUNT { (person)-[:KNOWS]-()-[:KNOWS]->()-[:KNOWS]-(person) } AS links
WHERE 2.0 * links / (degree * (degree - 1)) > 0.5
RETURN person.id AS person;
