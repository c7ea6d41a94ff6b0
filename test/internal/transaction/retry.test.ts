import { Effect, Schema } from "effect"
import { Database, Exceptable, Raw } from "simpycity"
import { gives, plainSql, scratch } from "../../support/database.ts"

class Refused extends Exceptable.Class<Refused>()("Refused") {}

/** Every other read of this registry meets a serialization failure. */
const db = scratch(`
  create sequence reads;
  create function conflicts() returns boolean language plpgsql as $$ begin
    if nextval('reads') % 2 = 1 then raise serialization_failure; end if;
    return true;
  end $$;
  create schema exceptable;
  create view exceptable.exceptions as select text 'Refused' as name, null::text as parent where conflicts();`)

const bodies = {
  "a callable": Raw.one("select 1", { returns: Schema.Int, errors: [Refused] })(),
  refine: Effect.as(Exceptable.refine(plainSql("select"), [Refused]), 1)
}

for (const [name, body] of Object.entries(bodies)) {
  db.test(`retry sees a conflict in the read of the registry for ${name}`, function* () {
    let runs = 0
    yield* gives(
      Database.transaction(
        Effect.suspend(() => Effect.map((runs++, body), (n) => [n, runs])),
        { retry: 1 }
      ),
      [1, 2]
    )
  })
}
