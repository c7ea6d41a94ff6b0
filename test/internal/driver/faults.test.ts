import { PgClient } from "@effect/sql-pg"
import { describe, expect, inject, it } from "@effect/vitest"
import { Deferred, Effect, Fiber, Schema, Stream } from "effect"
import * as Net from "node:net"
import { Database, Procedure, Raw } from "simpycity"
import { fails, gives, plainSql, scratch, until, withUrl } from "../../support/database.ts"
import { startServer } from "../../support/postgres.ts"

const { Int } = Schema
const db = scratch(`
  create function nap(s float8) returns int language sql as 'select 1 from pg_sleep(s)';
  create table notes (n int);
`)

const nap = Procedure.one("nap", { args: { s: Schema.Number }, returns: Int }).positional("s")
const note = Raw.void("insert into notes values ($1)", { args: { n: Int } }).positional("n")
const notes = Effect.map(db.sql("delete from notes returning n"), (rows) => rows.map(({ n }) => n))
const others =
  "from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid() and backend_type = 'client backend'"
const sleepers = (count) =>
  until(db.sql(`select pid ${others} and wait_event = 'PgSleep'`), ({ length }) => length === count)
const terminate = db.sql(`select pg_terminate_backend(pid, 10000) ${others}`)
const usable = gives(Database.transaction(nap(0)), 1)
const one = { maxConnections: 1 }

describe("a terminated backend", () => {
  db.test(
    "fails a call",
    function* () {
      const fiber = yield* Effect.forkChild(fails(nap(300), "SqlError"))
      yield* Effect.all([sleepers(1), terminate, Fiber.join(fiber), usable])
    },
    one
  )

  db.test(
    "fails a stream",
    function* () {
      const stream = Raw.many("select generate_series(1, 9)").stream({}, { batchSize: 3 })
      yield* fails(
        Stream.runForEach(stream, () => terminate),
        "SqlError"
      )
      yield* usable
    },
    one
  )

  db.test(
    "fails a transaction at any point, and nothing is kept",
    function* () {
      const nested = Database.transaction()
      for (const rest of [
        Effect.andThen(terminate, note(2)),
        Effect.andThen(terminate, Effect.ignore(note(2))),
        terminate,
        nested(terminate),
        Effect.andThen(terminate, nested(Effect.void)),
        nested(Raw.void("select pg_terminate_backend(pg_backend_pid())")())
      ]) {
        yield* fails(Database.transaction(Effect.andThen(note(1), rest), { retry: 3 }), "SqlError")
        yield* usable
      }
      yield* gives(Effect.flip(Database.transaction(Effect.andThen(terminate, Effect.fail("own")))), "own")
      yield* gives(notes, [])
    },
    one
  )
})

it.live("a restarted server fails what was running, and serves again", () =>
  Effect.gen(function* () {
    const server = yield* Effect.acquireRelease(
      Effect.promise(() => startServer(inject("binaries"))),
      ({ remove }) => Effect.promise(remove)
    )
    const abs = Procedure.one("abs(integer)", { args: { n: Int }, returns: Int })({ n: -1 })
    yield* Effect.gen(function* () {
      for (const mode of ["fast", "immediate"]) {
        yield* Effect.all([abs, abs, abs], { concurrency: 3 })
        yield* fails(
          Database.transaction(
            Effect.andThen(
              Effect.promise(() => server.stop(mode)),
              abs
            )
          ),
          "SqlError"
        )
        yield* fails(abs, "SqlError")
        yield* Effect.promise(server.start)
        yield* gives(Effect.all([abs, abs, abs], { concurrency: 3 }), [1, 1, 1])
      }
    }).pipe(Effect.provide(Database.layerDsn(server.url)))
  })
)

/** A proxy that cuts the first connection to send COMMIT, before the server has it or before the client has the answer. */
const cuttingProxy = (when) =>
  Effect.acquireRelease(
    Effect.callback((resume) => {
      const { hostname, port } = new URL(db.url)
      let armed = true
      const proxy = Net.createServer((client) => {
        const server = Net.connect(Number(port || 5432), hostname)
        let doomed = false
        for (const socket of [client, server])
          socket.on("error", () => {}).on("close", () => [client, server].map((end) => end.destroy()))
        client.on("data", (data) => {
          doomed = armed && data.includes("COMMIT")
          if (doomed) armed = false
          if (doomed && when === "before") client.destroy()
          else server.write(data)
        })
        server.on("data", (data) => (doomed ? client.destroy() : client.write(data)))
      }).listen(0, "127.0.0.1", () => resume(Effect.succeed(proxy)))
    }),
    (proxy) => Effect.sync(() => proxy.close())
  )

it.live.each([
  ["before", []],
  ["after", [1]]
])("a socket cut %s COMMIT has an unknown outcome, and nothing is rerun", ([when, kept]) =>
  Effect.gen(function* () {
    const { port } = (yield* cuttingProxy(when)).address()
    const url = withUrl(db.url, { hostname: "127.0.0.1", port, search: "?sslmode=disable" })
    const cut = fails(Database.transaction(note(1), { retry: 5 }), "SqlError", {
      message: /outcome is unknown/,
      isRetryable: false
    })
    const [error] = yield* Effect.provide(Effect.all([cut, usable]), Database.layerDsn(url, one))
    expect(error.reason.operation).toBe("commit")
    yield* gives(notes, kept)
  })
)

describe("interruption", () => {
  const stream = Stream.runDrain(Procedure.many("nap", { args: { s: Int } }).stream({ s: 300 }))

  db.test(
    "stops the statement on the server, and nobody else's",
    function* () {
      const bystander = yield* Effect.forkChild(nap(300))
      const [{ pid }] = yield* sleepers(1)
      for (const sleeping of [nap(300), Database.transaction(nap(300)), stream]) {
        const fiber = yield* Effect.forkChild(sleeping)
        yield* Effect.andThen(sleepers(2), Fiber.interrupt(fiber))
        yield* gives(sleepers(1), [{ pid }])
        yield* usable
      }
      expect(bystander.pollUnsafe()).toBeUndefined()
      yield* Fiber.interrupt(bystander)
    },
    { maxConnections: 2 }
  )

  db.test(
    "by a timeout does too",
    function* () {
      yield* Effect.all([usable, fails(Effect.timeout(nap(300), 100), "TimeoutError"), sleepers(0), usable])
      yield* fails(Database.transaction(nap(300), { settings: { statement_timeout: 50 } }), "PostgresError", {
        code: "57014"
      })
    },
    one
  )
})

db.test(
  "an exhausted pool is a SqlError after acquireTimeout",
  function* () {
    const [held, release] = [yield* Deferred.make(), yield* Deferred.make()]
    const holder = yield* Effect.forkChild(
      Database.transaction(Effect.andThen(Deferred.succeed(held, 0), Deferred.await(release)))
    )
    yield* Deferred.await(held)
    yield* Effect.all([fails(nap(0), "SqlError", { message: /waiting for a pooled/ }), fails(usable, "SqlError")], {
      concurrency: 2
    })
    yield* Effect.all([Deferred.succeed(release, 0), Fiber.join(holder), usable])
    expect(yield* (yield* PgClient.PgClient).poolStats).toMatchObject({ used: 0, pending: 0 })
  },
  { maxConnections: 1, acquireTimeout: "1 second" }
)

db.test(
  "with multiplex, a query that is interrupted before it is sent does not strand the transaction behind it",
  function* () {
    const one = Raw.one("select 1", { returns: Int })()
    for (let i = 0; i < 3; i++) {
      yield* one
      const query = yield* Effect.forkChild(plainSql("select 2"), { startImmediately: true })
      yield* Fiber.interrupt(query)
      yield* gives(Database.transaction(one), 1)
    }
  },
  { multiplex: true, maxConnections: 1 }
)
