// A new member pushes to the main branch within an hour of being added.
MATCH ()-[m:MemberEvent]->(repo:Repo)<-[p:PushEvent]-(user:User)
WHERE user.id = m.payload.member.login AND p.payload.ref = 'refs/heads/main'
  AND p.time > m.time AND p.time < m.time + duration('PT1H')
RETURN user.id AS user, repo.id AS repo, p.payload.size AS commits
