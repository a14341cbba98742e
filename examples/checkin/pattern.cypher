// Two people who know each other have checked in at the same place in Rio in the last hour.
// name: checkin
MATCH (person)-[:KNOWS]->(friend),
      (person)-[:CHECKS_IN]->(place)<-[:CHECKS_IN]-(friend),
      (place)-[:LOCATED_IN]->({id: 'rio'})
RETURN person.id AS person, friend.id AS friend, place.id AS place
WITHIN 1h;
