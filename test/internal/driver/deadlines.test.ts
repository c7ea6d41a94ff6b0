/** The network goes silent. Each test has a proxy of its own and mostly waits, so they run at once. */
import { PgClient } from "@effect/sql-pg"
import { describe, expect, it } from "@effect/vitest"
import { Deferred, Effect, Fiber, Option, Schema, Stream } from "effect"
import * as Net from "node:net"
import { Database, Procedure, Raw } from "simpycity"
import { fails, gives, plainSql, scratch, until, withUrl } from "../../support/database.ts"
import { observed } from "../../support/observed.ts"

const { Int } = Schema
const db = scratch(`
  create table noted (n int);
  create function note(n int) returns setof int language sql as 'insert into noted values (n); select generate_series(1, 9)';`)

const noteOf = Procedure.many("note", { args: { n: Int }, returns: Int })
const note = noteOf({ n: 1 })
const stream = noteOf.stream({ n: 1 }, { batchSize: 2 })

/** From the first message that matches, a connection passes nothing on. `silenced` waits for that. */
const silencingProxy = Effect.fnUntraced(function* (pattern) {
  const { hostname, port } = new URL(db.url)
  const silenced = Deferred.makeUnsafe()
  const sockets = []
  const listener = Net.createServer((client) => {
    const server = Net.connect(Number(port || 5432), hostname)
    let silent = false
    for (const socket of [client, server]) {
      sockets.push(socket.on("error", () => {}).on("close", () => [client, server].map((end) => end.destroy())))
    }
    client.on("data", (data) => {
      silent ||= pattern.test(data.toString("latin1")) && Deferred.doneUnsafe(silenced, Effect.void)
      if (!silent) server.write(data)
    })
    server.on("data", (data) => silent || client.write(data))
  })
  yield* Effect.acquireRelease(
    Effect.promise(() => new Promise((resolve) => listener.listen(0, "127.0.0.1", resolve))),
    () => Effect.sync(() => [listener.close(), sockets.map((socket) => socket.destroy())])
  )
  const url = withUrl(db.url, { hostname: "127.0.0.1", port: listener.address().port, search: "?sslmode=disable" })
  return { url, silenced: Deferred.await(silenced) }
})

const hang = Raw.void("select 'hang'")()
const plainTransaction = (effect) => Effect.flatMap(PgClient.PgClient, (sql) => sql.withTransaction(effect))
const nested = Database.transaction({ settings: { "app.user": "b" } })
const unknown = [expect.stringMatching(/^Warn: COMMIT .* outcome is unknown/)]

const cases = [
  ["a call", /hang/, hang],
  ["a call with multiplex", /hang/, hang, [], { multiplex: true }],
  ["a look-up", /pg_proc/, note],
  ["a look-up in a transaction", /pg_proc/, Database.transaction(note)],
  ["BEGIN", /BEGIN/, Database.transaction(note)],
  ["nested transactions", /hang/, Database.transaction(nested(nested(Effect.andThen(note, hang))))],
  ["a plain query in a transaction", /hang/, Database.transaction(plainSql("select 'hang'"))],
  ["a call in a plain transaction", /hang/, plainTransaction(Effect.andThen(note, hang))],
  ["ROLLBACK", /ROLLBACK/, Database.transaction(Effect.andThen(note, Effect.fail("undo")))],
  ["ROLLBACK TO", /ROLLBACK TO/, Database.transaction(nested(Effect.andThen(note, Effect.fail("undo"))))],
  ["COMMIT", /COMMIT/, Database.transaction(note), unknown],
  ["the COMMIT of a plain transaction", /COMMIT/, plainTransaction(note), unknown],
  ["a stream", /fetch/, Stream.runDrain(stream)],
  ["a stream in a transaction", /fetch/, Database.transaction(Stream.runDrain(stream))],
  ["a stream's COMMIT", /COMMIT/, Stream.runDrain(stream), unknown],
  ["the COMMIT of a stream that is ended early", /COMMIT/, Stream.runHead(stream), unknown],
  [
    "transactionStream",
    /fetch/,
    Stream.runDrain(Database.transactionStream(stream)),
    [expect.stringMatching(/any writes/)]
  ],
  ["the COMMIT of transactionStream", /COMMIT/, Stream.runDrain(Database.transactionStream(stream)), unknown],
  ["the same when it is ended early", /COMMIT/, Stream.runHead(Database.transactionStream(stream)), unknown]
]

describe.concurrent("when the network is silent, an interruption ends the wait and the connection is replaced", () => {
  for (const [what, pattern, effect, expectedLogs = [], options = {}] of cases) {
    it.live(what, () =>
      Effect.gen(function* () {
        const { silenced, url } = yield* silencingProxy(pattern)
        const run = Effect.gen(function* () {
          const fiber = yield* Effect.forkChild(effect)
          yield* Effect.andThen(silenced, Fiber.interrupt(fiber))
          // With multiplex, a call that joins the connection before it is given up waits on it too.
          const next = Effect.timeoutOption(Raw.one("select 1", { returns: Int })(), "2 seconds")
          yield* gives(until(next, Option.isSome), Option.some(1))
        })
        const { exit, logs } = yield* observed(
          Effect.provide(run, Database.layerDsn(url, { maxConnections: 1, ...options }))
        )
        yield* exit
        expect(logs).toEqual(expectedLogs)
      })
    )
  }
})

db.test("a connection that was gone before COMMIT leaves no doubt", function* () {
  const pid = Raw.one("select pg_backend_pid()", { returns: Int })()
  const terminate = Effect.flatMap(pid, (id) =>
    Effect.andThen(
      db.sql(`select pg_terminate_backend(${id})`),
      until(db.sql(`select from pg_stat_activity where pid = ${id}`), ({ length }) => length === 0)
    )
  )
  const error = yield* fails(Database.transaction(Effect.andThen(note, terminate)), "SqlError")
  expect(error.message).not.toMatch(/unknown/)
  expect(error.reason.operation).not.toBe("commit")
})
