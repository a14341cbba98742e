// Who a caller is, and what is theirs.

#include "server/access/authenticator.h"
#include "tests/server/fixture.h"

namespace graphsub::server {
namespace {

using OwnerTest = BrokerFixture;

TEST_F(OwnerTest, KeepsClientsFromEachOthersSubscriptions) {
  const TestClient ann = {broker.get(), {"ann", false}};
  const TestClient bob = {broker.get(), {"bob", false}};
  const TestClient admin = {broker.get(), {"root", true}};
  Reader durable = ann.Subscribe(kEdges, kDurable);
  durable.Events(1);
  EXPECT_EQ(bob.Subscribe(kEdges, kDurable).End(), "PERMISSION_DENIED @0");
  EXPECT_EQ(admin.Subscribe(kEdges, kDurable).End(), "PERMISSION_DENIED @0");
  EXPECT_EQ(bob.Acknowledge("d", 0), "PERMISSION_DENIED @0");
  EXPECT_EQ(bob.Drop("d"), "PERMISSION_DENIED");
  EXPECT_THAT(bob.List().subscriptions(), IsEmpty());

  Reader namesake = bob.Subscribe(kEdges, "name: 'd'");
  namesake.Events(1);
  EXPECT_EQ(bob.Drop("d"), "OK");
  EXPECT_THAT(namesake.Events(), ElementsAre("error 1 DROPPED"));
  EXPECT_EQ(admin.List().subscriptions(0).owner(), "ann");
  EXPECT_EQ(admin.Drop("d"), "OK");
  EXPECT_THAT(durable.Events(), ElementsAre("error 1 DROPPED"));
  EXPECT_EQ(admin.Drop("d"), "NOT_FOUND");
}

TEST(AuthenticatorTest, ChecksTokensAndRolesAndNeverQuotesAToken) {
  const Authenticator tokens =
      Authenticator::FromTokens("# staff\r\nann publish,subscribe s3cret\r\n\nroot admin t0p\n")
          .value();
  EXPECT_EQ(tokens.Authorize({"Bearer s3cret"}, Role::kPublish)->name, "ann");
  EXPECT_FALSE(tokens.Authorize({"bearer s3cret"}, Role::kAny)->admin);
  EXPECT_TRUE(tokens.Authorize({"Bearer t0p"}, Role::kSubscribe)->admin);
  EXPECT_EQ(Why(tokens.Authorize({"Bearer s3cret"}, Role::kAdmin)), "PERMISSION_DENIED");
  for (const char* header : {"", "Bearer ", "Bearer s3cre", "Bearer s3crets", "s3cret"}) {
    EXPECT_EQ(Why(tokens.Authorize({header, "ann"}, Role::kAny)), "UNAUTHENTICATED") << header;
  }
  for (const char* text : {"", "s3cret", "ann s3cret admin", "a admin s3cret\nb publish s3cret"}) {
    const absl::Status status = Authenticator::FromTokens(text).status();
    EXPECT_FALSE(status.ok());
    EXPECT_THAT(status.ToString(), testing::Not(HasSubstr("s3cret")));
  }
}

}  // namespace
}  // namespace graphsub::server
