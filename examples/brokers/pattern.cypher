// A person on whom much of the contact between others depends: more than 20 pairs' worth of
// shortest paths lead through them. A second link between two groups takes that role away.
// name: broker
MATCH (person)
WHERE betweenness(person, 'MAILS', 'BOTH') > 20
RETURN person.id AS person;
