import { PgClient } from "@effect/sql-pg"
import { describe, expect, it } from "@effect/vitest"
import { Effect, Exit, Layer, Redacted, Schema, Scope, Stream } from "effect"
import { SqlClient } from "effect/sql"
import { inspect } from "node:util"
import { Database, Exceptable, Procedure, Raw } from "simpycity"
import { Embedded } from "simpycity/embedded"
import { breaks, fails, gives, plainSql, scratch } from "../../support/database.ts"
import { observed } from "../../support/observed.ts"
import { poolerFor } from "../../support/pooler.ts"
import { optionalTools } from "../../support/tools.ts"

const { Int, String: Text } = Schema
class BadValue extends Exceptable.Class<BadValue>()("BadValue", { code: "22023" }) {}

const schema = `
  create table noted (n int);
  grant all on noted to public;
  create function note(n int) returns void language sql as 'insert into noted values (n)';
  create function who() returns text return coalesce(current_setting('app.user', true), '') || '/' || current_setting('role');
  create procedure commits() language plpgsql as $$ begin perform note(1); commit; perform note(2); end $$;
  create procedure whose(out who text) language sql as 'select who()';
  create function check_token() returns void language plpgsql as $$ begin
    raise warning 'checking %', current_setting('app.token');
    raise exception 'bad token %', current_setting('app.token');
  end $$;
  create table tokens (token text unique deferrable initially deferred);
  create function keep_twice(token text) returns void language sql as 'insert into tokens values (token), (token)';`
const db = scratch(schema)
const role = db.role().name

const note = Procedure.void("note", { args: { n: Int }, errors: [BadValue] }).positional("n")
const noted = Raw.many("delete from noted returning n", { returns: Int })()
const whoOf = Procedure.many("who", { returns: Text })
const who = Procedure.one("who", { returns: Text })()
const plainWho = Effect.map(plainSql("select who()"), ([{ who }]) => who)
const as = (user, more = {}) => Database.withSettings({ "app.user": user, ...more })
const withSql = (use) => Effect.flatMap(SqlClient.SqlClient, use)

const readers = {
  call: who,
  procedure: Procedure.one("whose", { returns: Text })(),
  batch: Effect.map(whoOf.batch([{}]), String),
  stream: Effect.map(Stream.runCollect(whoOf.stream()), String),
  transaction: Database.transaction(who),
  transactionStream: Effect.map(Stream.runCollect(Database.transactionStream(whoOf.stream())), String),
  plain: plainWho,
  plainValues: withSql((sql) => Effect.map(sql`select who()`.values, String)),
  plainBatch: withSql((sql) => Effect.map(sql.batch([sql`select 1`, sql`select who()`]), ([, [{ who }]]) => who)),
  plainText: Effect.flatMap(PgClient.PgClient, (sql) =>
    Effect.map(sql.queryTextValues("select who()"), ({ values }) => `${values}`)
  ),
  plainStream: withSql((sql) => Effect.map(Stream.runCollect(sql`select who()`.stream), ([{ who }]) => who)),
  plainTransaction: withSql((sql) => sql.withTransaction(Effect.andThen(who, sql.withTransaction(plainWho))))
}
const allSee = (expected) =>
  gives(Effect.all(readers), Object.fromEntries(Object.keys(readers).map((name) => [name, expected])))

const own = (client) => Database.layer().pipe(Layer.provideMerge(client))
const url = Redacted.make(db.url)
const layers = {
  "a pool of one": Database.layerDsn(db.url, { maxConnections: 1 }),
  "the application's pool": own(PgClient.layer({ url, maxConnections: 2 })),
  "the application's pool with multiplex": own(PgClient.layer({ url, maxConnections: 2, multiplex: true })),
  "the application's single connection": own(PgClient.layerFrom(PgClient.makeClient({ url }))),
  "the embedded database": Layer.tap(Embedded.layer(), (services) =>
    Effect.provide(Database.runScript(`${schema} create role ${role}`), services)
  ),
  ...(optionalTools.pgbouncer.path && {
    PgBouncer: Layer.unwrap(Effect.map(poolerFor(db.url), (pooler) => Database.layerDsn(pooler, { prepare: false })))
  })
}

for (const [name, layer] of Object.entries(layers)) {
  it.layer(layer, { timeout: "2 minutes", excludeTestServices: true })(`withSettings on ${name}`, (it) => {
    it.effect("reaches every kind of statement, inside and outside transactions, and nothing after", () =>
      Effect.gen(function* () {
        const inTurn = Effect.all([
          as("a", { role })(Effect.all([allSee(`a/${role}`), as("b")(allSee(`b/${role}`)), allSee(`a/${role}`)])),
          allSee("/none")
        ])
        yield* inTurn
        yield* Database.transaction(inTurn)
        yield* withSql((sql) => sql.withTransaction(sql.withTransaction(inTurn)))
        yield* allSee("/none")
      })
    )

    it.effect("keeps concurrent callers apart", () =>
      Effect.forEach(
        Array(12).keys(),
        (n) => (n % 3 === 0 ? gives(Effect.all([who, plainWho]), ["/none", "/none"]) : as(n)(allSee(`${n}/none`))),
        { concurrency: "unbounded" }
      )
    )

    it.effect("a failed opening is the error, and nothing behind it takes effect", () =>
      Effect.gen(function* () {
        const settings = { role: "nobody at all" }
        const refused = (effect) => fails(effect, "PostgresError", { code: "22023", message: /nobody at all/ })
        const swallowing = Effect.all([Effect.ignore(note(1)), Effect.ignore(plainSql("select note(2)"))])
        yield* Effect.andThen(note(0), noted)
        for (const body of [note(1), Stream.runDrain(whoOf.stream()), whoOf.batch([{}]), readers.procedure]) {
          yield* refused(Database.withSettings(body, settings))
        }
        for (const body of [note(1), swallowing, Effect.mapError(note(1), () => "mapped"), Effect.void]) {
          yield* refused(Database.transaction(body, { settings, errors: [BadValue] }))
          yield* Database.transaction(Effect.andThen(refused(Database.transaction(body, { settings })), note(3)))
          yield* gives(noted, [3])
        }
        yield* fails(Database.withSettings(plainSql("select note(1)"), settings), "SqlError")
        yield* gives(noted, [])
      })
    )

    it.effect("nothing can commit and go on without them", () =>
      Effect.gen(function* () {
        yield* fails(as("a")(Procedure.void("commits")()), "PostgresError", { code: "2D000" })
        yield* fails(as("a")(plainSql("do $$ begin commit; perform note(1); end $$")), "SqlError")
        yield* breaks(as("a")(Raw.void("begin")()), "Signature", /Database.transaction/)
        yield* gives(Effect.all([noted, who]), [[], "/none"])
      })
    )
  })
}

describe("withSettings", () => {
  db.test("commits each statement by itself, and holds no connection between them", function* () {
    const client = yield* PgClient.PgClient
    const body = Effect.gen(function* () {
      yield* note(1)
      expect(yield* client.poolStats).toMatchObject({ used: 0 })
      yield* gives(db.sql("table noted"), [{ n: 1 }])
      return yield* Effect.fail("later")
    })
    yield* gives(Effect.flip(as("a")(body)), "later")
    yield* gives(noted, [1])
  })

  db.test("refuses what is no setting", function* () {
    for (const settings of [{ role: undefined }, { a: null }, { "a.b": "\0" }, new Map([["role", role]]), null]) {
      yield* breaks(Database.withSettings(who, settings), "Arguments", /Database.withSettings/)
    }
  })

  db.test("holds for afterCommit callbacks, which a transaction's own settings do not", function* () {
    const sql = yield* SqlClient.SqlClient
    const seen = []
    const look = sql.afterCommit(
      Effect.orDie(Effect.map(Effect.all([who, plainWho]), (both) => void seen.push(...both)))
    )
    yield* as("a")(Effect.all([look, Database.transaction(look, { settings: { role } })]))
    expect(seen).toEqual(Array(4).fill("a/none"))
  })

  db.test("applies statement_timeout to the statement behind it", function* () {
    const sleep = Raw.void("select pg_sleep(300)")()
    yield* fails(Database.withSettings(sleep, { statement_timeout: 500 }), "PostgresError", { code: "57014" })
  })

  db.test("stays on a connection that the application has reserved", function* () {
    const sql = yield* SqlClient.SqlClient
    const scope = yield* Scope.make()
    const reserved = yield* Scope.provide(sql.reserve, scope)
    yield* reserved.executeRaw("select set_config('app.user', 'reserved', false)", [])
    const seen = Effect.all([who, Database.withSettings(Effect.all([who, plainWho]), { role })])
    const onReserved = Effect.provideService(seen, sql.transactionService, [reserved, 0])
    yield* gives(Effect.ensuring(onReserved, Scope.close(scope, Exit.void)), [
      "reserved/none",
      [`reserved/${role}`, `reserved/${role}`]
    ])
  })
})

describe("a Redacted value shows in no error, log or span", () => {
  const settings = { "app.token": Redacted.make("s3cret-token") }
  const check = Procedure.many("check_token", { returns: Text })
  const keepTwice = Procedure.void("keep_twice", { args: { token: Schema.Redacted(Text) } })
  const hides = Effect.fnUntraced(function* (effect) {
    const seen = yield* observed(effect)
    expect(seen.exit._tag).toBe("Failure")
    const shown = inspect([seen.exit, seen.logs, seen.spans.map(({ attributes, status }) => [attributes, status])], {
      depth: 12
    })
    expect(shown).toContain("<redacted>")
    expect(shown).not.toContain("s3cret")
  })

  db.test("as a setting", function* () {
    const bodies = [
      Procedure.void("check_token")(),
      Procedure.void("check_token").batch([{}]),
      Stream.runDrain(check.stream()),
      plainSql("select check_token()"),
      withSql((sql) => Stream.runDrain(sql`select check_token()`.stream)),
      Database.runScript("select check_token()")
    ]
    for (const body of bodies) {
      yield* hides(Database.withSettings(body, settings))
      yield* hides(Database.transaction(body, { settings }))
      yield* hides(Database.transaction(Database.transaction(body, { settings })))
    }
    yield* hides(Database.withSettings(who, { work_mem: settings["app.token"] }))
  })

  db.test("as an argument, when COMMIT fails", function* () {
    const keep = keepTwice({ token: settings["app.token"] })
    yield* hides(Database.transaction(keep))
    yield* hides(keepTwice.batch([{ token: settings["app.token"] }]))
    yield* hides(withSql((sql) => sql.withTransaction(keep)))
  })
})
