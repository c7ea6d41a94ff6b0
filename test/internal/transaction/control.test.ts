import { describe } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { SqlClient } from "effect/sql"
import { Database, Procedure, Raw } from "simpycity"
import { breaks, fails, gives, plainSql, scratch } from "../../support/database.ts"

const db = scratch(`
  create table noted (n int primary key);
  create function note(n int) returns void language sql as 'insert into noted values (n)';`)

const note = Procedure.void("note", { args: { n: Schema.Int } }).positional("n")
const noted = Effect.map(db.sql("delete from noted returning n"), (rows) => rows.map(({ n }) => n))
const raw = (text) => Raw.void(text)()
const who = Raw.one("select current_setting('app.user')", { returns: Schema.String })()

for (const multiplex of [false, true]) {
  describe(`on a shared pool${multiplex ? " with multiplex" : ""}`, () => {
    const options = { maxConnections: 2, multiplex }

    db.test(
      "a statement cannot begin a transaction",
      function* () {
        for (const text of ["begin", "START TRANSACTION read write", "/* go */ Begin;"]) {
          yield* Effect.all([breaks(raw(text), "Signature", /Database.transaction/), note(1)], { concurrency: 2 })
          yield* gives(noted, [1])
        }
      },
      options
    )

    db.test(
      "a call does not succeed in a transaction that a plain query has left open",
      function* () {
        yield* Effect.all([note(1), plainSql("begin"), breaks(note(2), "Signature", /Database.transaction/), note(3)])
        yield* gives(noted, [1, 3])
      },
      options
    )
  })
}

db.test(
  "on a pool of one, statements may begin and end a transaction",
  function* () {
    yield* Effect.all([raw("begin"), note(1), raw("rollback"), raw("begin"), note(2)])
    yield* breaks(Database.withSettings(note(3), { "app.user": "a" }), "Signature", /withSettings/)
    yield* raw("commit")
    yield* gives(noted, [2])
  },
  { maxConnections: 1 }
)

describe("in a transaction", () => {
  db.test("a statement that would end it fails it, and nothing is kept", function* () {
    const sql = yield* SqlClient.SqlClient
    for (const text of ["rollback", "COMMIT", "end work", "abort", "commit and chain", "prepare transaction 'x'"]) {
      for (const ending of [raw(text), Database.transaction(raw(text)), plainSql(text)]) {
        const body = Effect.all([note(1), Effect.ignore(ending), Effect.ignore(note(2))])
        yield* breaks(Database.transaction(body), "Signature", /cannot end the transaction/)
        yield* fails(sql.withTransaction(body), "SqlError", { message: /cannot end the transaction/ })
      }
    }
    yield* gives(noted, [])
  })

  db.test("statements may use savepoints of their own", function* () {
    const recovering = [
      raw("savepoint s"),
      note(2),
      Effect.ignore(note(1)),
      raw("rollback to savepoint s"),
      raw("release s")
    ]
    yield* Database.transaction(Effect.all([note(1), ...recovering, note(3)]))
    yield* gives(noted, [1, 3])
  })

  db.test("rolling back to one does not bring back or take away settings", function* () {
    const inner = Database.withSettings({ "app.user": "b" })
    const seen = Effect.all([
      Effect.all([raw("savepoint s"), inner(Effect.andThen(raw("rollback to s"), who))]),
      Effect.all([inner(raw("savepoint t")), raw("rollback work to t"), who])
    ])
    yield* gives(Database.transaction(seen, { settings: { "app.user": "a" } }), [
      [undefined, "b"],
      [undefined, undefined, "a"]
    ])
  })
})
