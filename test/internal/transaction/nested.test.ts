import { describe, expect } from "@effect/vitest"
import { Deferred, Effect, Fiber, Schema, Stream } from "effect"
import { SqlClient } from "effect/sql"
import * as Net from "node:net"
import { pipeline } from "node:stream"
import { Database, Procedure, Raw } from "simpycity"
import { breaks, fails, gives, plainSql, scratch, until, withUrl } from "../../support/database.ts"
import { observed } from "../../support/observed.ts"

const { Int, String: Text } = Schema
const db = scratch(`
  create table noted (n int primary key);
  create function note(n int) returns void language sql as 'insert into noted values (n)';
  create function who() returns text return current_setting('app.user', true);
  create table signed (name text);
  create function sign() returns trigger language plpgsql as 'begin update signed set name = who(); return null; end';
  create constraint trigger sign after insert on signed initially deferred for each row execute function sign();`)

const noteOf = Procedure.void("note", { args: { n: Int } })
const note = noteOf.positional("n")
const noted = Effect.map(db.sql("delete from noted returning n"), (rows) => rows.map(({ n }) => n).toSorted())
const who = Procedure.one("who", { returns: Text })()
const user = (name) => ({ settings: { "app.user": name } })
const plainTransaction = (effect) => Effect.flatMap(SqlClient.SqlClient, (sql) => sql.withTransaction(effect))

/** Runs `sibling` while another fiber is in a nested transaction, between `first` and `last`. */
const beside = Effect.fnUntraced(function* (nest, first, sibling, last) {
  const [entered, leave] = [yield* Deferred.make(), yield* Deferred.make()]
  const body = Effect.andThen(Effect.all([first, Deferred.succeed(entered, 0), Deferred.await(leave)]), last)
  const nested = yield* Effect.forkChild(Effect.result(nest(body)))
  yield* Deferred.await(entered)
  const seen = yield* sibling
  yield* Deferred.succeed(leave, 0)
  const result = yield* Fiber.join(nested)
  return [seen, result._tag === "Success" ? result.success : (result.failure.code ?? result.failure)]
})

describe("beside a nested transaction, another fiber", () => {
  db.test("has its own settings", function* () {
    const plainWho = Effect.map(plainSql("select who()"), ([{ who }]) => who)
    const run = beside(Database.transaction(user("b")), who, Effect.all([who, plainWho]), who)
    yield* gives(Database.transaction(run, user("a")), [["a", "a"], "b"])
    yield* gives(plainTransaction(Effect.andThen(plainSql("set local \"app.user\" = 'a'"), run)), [["a", "a"], "b"])
  })

  db.test("may write though that one may not", function* () {
    const run = beside(Database.transaction({ readOnly: true }), who, note(1), note(2))
    yield* gives(Database.transaction(run, user("a")), [undefined, "25006"])
    yield* gives(noted, [1])
  })

  db.test("is not failed by that one's failure", function* () {
    const run = beside(Database.transaction(), Effect.ignore(Effect.all([note(1), note(1)])), note(2), note(3))
    yield* gives(Database.transaction(run), [undefined, "25P02"])
    yield* gives(noted, [2])
  })

  db.test("is not saved from its own failure by that one's rollback", function* () {
    const run = beside(Database.transaction(), note(2), Effect.ignore(note(1)), Effect.fail("undo"))
    yield* fails(Database.transaction(Effect.andThen(note(1), run)), "PostgresError", { code: "25P02" })
    yield* gives(noted, [])
  })

  db.test("never loses a write in silence", function* () {
    for (const nest of [Database.transaction(), plainTransaction]) {
      for (const write of [note(2), plainSql("select note(2)")]) {
        yield* Database.transaction(beside(nest, note(1), write, Effect.void))
        yield* gives(noted, [1, 2])
        const losing = beside(nest, note(1), write, Effect.fail("undo"))
        yield* breaks(Database.transaction(losing), "Signature", /another fiber had written/)
        yield* gives(noted, [])
      }
      // It is volatile, but has not written.
      yield* Database.transaction(Effect.all([note(3), beside(nest, note(1), who, Effect.fail("undo"))]), user("a"))
      yield* gives(noted, [3])
    }
  })
})

db.test("concurrent nested transactions and batches undo only their own work", function* () {
  const work = [
    Database.transaction(Effect.all([note(1), note(2)])),
    Database.transaction(Effect.all([note(3), Effect.fail("undo")])),
    noteOf.batch([{ n: 4 }, { n: 4 }]),
    plainTransaction(Effect.all([note(5), Effect.fail("undo")])),
    noteOf.batch([{ n: 6 }])
  ]
  yield* Database.transaction(Effect.forEach(work, (effect) => Effect.ignore(effect), { concurrency: "unbounded" }))
  yield* gives(noted, [1, 2, 6])
})

db.test("a nested transaction that is unfinished at COMMIT is not kept in part", function* () {
  const [entered, leave] = [yield* Deferred.make(), yield* Deferred.make()]
  const unfinished = Database.transaction(Effect.all([note(2), Deferred.succeed(entered, 0), Deferred.await(leave)]))
  const [, fiber] = yield* Database.transaction(
    Effect.all([note(1), Effect.forkChild(unfinished), Deferred.await(entered)])
  )
  yield* Deferred.succeed(leave, 0)
  yield* fails(Fiber.join(fiber), "SqlError", { message: /already ended/ })
  yield* gives(noted, [1])
})

db.test("a timeout cancels the statement of a nested transaction, and the outer one goes on", function* () {
  const sleep = Raw.void("select pg_sleep(300)")()
  const nested = Effect.timeoutOption(Database.transaction(Effect.andThen(note(1), sleep)), 500)
  yield* Database.transaction(Effect.all([Database.verify([noteOf]), nested, note(2)]))
  yield* gives(noted, [2])
})

db.test("so it does if the statement ends by itself before the cancel request arrives", function* () {
  const { hostname, port } = new URL(db.url)
  const statementEnded = Promise.withResolvers()
  const cancelRequested = Deferred.makeUnsafe()
  const proxy = Net.createServer((client) =>
    client.once("data", async (greeting) => {
      if (greeting.readInt32BE(4) === 80_877_102) {
        Deferred.doneUnsafe(cancelRequested, Effect.void)
        await statementEnded.promise
      }
      const server = Net.connect(Number(port || 5432), hostname)
      server.write(greeting)
      pipeline(client, server, client, () => {})
    })
  )
  yield* Effect.promise(() => new Promise((resolve) => proxy.listen(0, "127.0.0.1", resolve)))
  const url = withUrl(db.url, { hostname: "127.0.0.1", port: proxy.address().port, search: "?sslmode=disable" })
  const backends = (condition) =>
    until(
      db.sql(`select from pg_stat_activity where datname = current_database() and ${condition}`),
      ({ length }) => length > 0
    )
  const [locked, waiting] = [yield* Deferred.make(), backends("wait_event = 'advisory'")]
  const lock = plainSql("select pg_advisory_xact_lock(1)")
  const blocker = Database.transaction(
    Effect.all([lock, Deferred.succeed(locked, 0), Deferred.await(cancelRequested)])
  ).pipe(
    Effect.andThen(backends("state = 'idle in transaction' and query ~ 'advisory'")),
    Effect.map(statementEnded.resolve)
  )
  const body = Effect.all([
    Deferred.await(locked),
    note(1),
    Effect.raceFirst(Database.transaction(Effect.andThen(note(2), lock)), waiting),
    note(3)
  ])
  yield* Effect.all([blocker, Effect.provide(Database.transaction(body), Database.layerDsn(url))], {
    concurrency: 2
  }).pipe(Effect.ensuring(Effect.sync(() => proxy.close())))
  yield* gives(noted, [1, 3])
})

db.test("a plain nested transaction that began before the first call still rolls back", function* () {
  const run = beside(plainTransaction, plainSql("select note(1)"), who, Effect.fail("undo"))
  yield* plainTransaction(Effect.all([plainSql("select set_config('app.user', 'a', true)"), run, note(2)]))
  yield* gives(noted, [2])
})

db.test("plain queries that were waiting before the first call do not get its settings", function* () {
  const plainWho = Effect.map(plainSql("select who()"), ([{ who }]) => who)
  const others = Effect.all(Array(5).fill(plainWho), { concurrency: 5 })
  const ours = Effect.andThen(plainWho, Database.withSettings(who, { "app.user": "b" }))
  yield* Effect.ignore(who)
  const both = Effect.all([ours, others], { concurrency: 2 })
  yield* gives(plainTransaction(Effect.andThen(plainSql("select set_config('app.user', 'a', true)"), both)), [
    "b",
    Array(5).fill("a")
  ])
})

db.test("a deferred trigger runs under the transaction's own settings", function* () {
  const insert = Database.transaction(plainSql("insert into signed values (null)"), user("b"))
  yield* Database.transaction(insert, user("a"))
  yield* gives(db.sql("table signed"), [{ name: "a" }])
})

db.test("afterCommit runs after COMMIT, and only for what was kept", function* () {
  const sql = yield* SqlClient.SqlClient
  const ran = []
  const mark = (name) =>
    sql.afterCommit(Effect.map(db.sql("table noted"), ({ length }) => void ran.push([name, length])))
  const undone = (name) => Effect.andThen(mark(name), Effect.fail("undo"))
  const body = Effect.all([
    mark("outer"),
    note(1),
    Database.transaction(mark("nested")),
    Effect.ignore(Database.transaction(undone("nested and undone"))),
    Effect.ignore(Stream.runDrain(Database.transactionStream(Stream.fromEffect(undone("streamed and undone")))))
  ])
  for (const transaction of [Database.transaction(), plainTransaction]) {
    yield* Effect.ignore(transaction(undone("undone")))
    yield* Effect.andThen(transaction(body), noted)
    expect(ran.splice(0)).toEqual([
      ["outer", 1],
      ["nested", 1]
    ])
  }
})

db.test(
  "an afterCommit callback may query, and begin a transaction",
  function* () {
    const sql = yield* SqlClient.SqlClient
    const callback = Effect.all([
      note(1),
      sql`select note(2)`,
      sql.withTransaction(note(3)),
      Database.transaction(note(4))
    ])
    yield* Database.transaction(sql.afterCommit(Effect.orDie(callback)))
    yield* gives(noted, [1, 2, 3, 4])
  },
  { maxConnections: 1 }
)

db.test("a transaction is one span, around those of its calls", function* () {
  const { spans } = yield* observed(Database.transaction(Effect.all([note(1), Effect.withSpan(note(1), "mine")])))
  const ours = spans.filter(({ name }) => name !== "sql.connect")
  expect(ours.map(({ name, parent }) => [name, parent.value?.name])).toEqual([
    ["sql.transaction", undefined],
    ["note", "sql.transaction"],
    ["mine", "sql.transaction"],
    ["note", "mine"]
  ])
  expect(Object.fromEntries(ours[0].attributes)).toMatchObject({
    "db.namespace": db.name,
    "error.type": "PostgresError"
  })
})
