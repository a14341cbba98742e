// Who is in which team now.
MATCH (person)-[:IN_TEAM]->(team)
RETURN person.id AS person, team.id AS team
