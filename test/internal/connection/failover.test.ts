import { afterAll, beforeAll, expect, inject, it } from "@effect/vitest"
import { Effect, Fiber, Schedule, Schema, Stream } from "effect"
import { once } from "node:events"
import * as Net from "node:net"
import { Database, Procedure, Raw } from "simpycity"
import { execute, fails, gives, until } from "../../support/database.ts"
import { poolerFor } from "../../support/pooler.ts"
import { freePort, startServer } from "../../support/postgres.ts"
import { optionalTools } from "../../support/tools.ts"

let primary
let standby
let nobody
beforeAll(async () => {
  primary = await startServer(inject("binaries"))
  await execute(
    primary.url,
    `create table writes (id int, port int default inet_server_port());
    create function write(id int) returns int language sql as 'insert into writes values (id) returning port'`
  )
  await primary.stop()
  standby = await startServer(inject("binaries"), {
    copyOf: primary,
    files: { "standby.signal": "" },
    settings: { primary_conninfo: primary.url, wal_retrieve_retry_interval: "50ms" }
  })
  await primary.start()
  nobody = { port: await freePort() }
})
afterAll(() => Promise.all([primary?.remove(), standby?.remove()]))

const on = (servers, query, effect, options?) => {
  const hosts = servers.map(({ port }) => `127.0.0.1:${port}`).join()
  return Effect.provide(effect, Database.layerDsn(`postgres://postgres@${hosts}/postgres?${query}`, options))
}
const port = Procedure.one("inet_server_port", { returns: Schema.Int })()
const write = Procedure.one("write", { args: { id: Schema.Int }, returns: Schema.Int })
const writeAsSet = Procedure.many("write", { args: { id: Schema.Int }, returns: Schema.Int })
const sql = (server, text) => Effect.promise(() => execute(server.url, text))
const configure = (server, setting, value) =>
  Effect.all([
    sql(server, `alter system set ${setting} = '${value}'`),
    sql(server, "select pg_reload_conf()"),
    until(sql(server, `select current_setting('${setting}') as now`), ([{ now }]) => now === value)
  ])

it.live.each([
  ["any", "first"],
  ["read-write", "primary"],
  ["primary", "primary"],
  ["read-only", "standby"],
  ["standby", "standby"],
  ["prefer-standby", "standby"]
])("target_session_attrs=%s takes the %s, past a server that is down", ([target, expected]) =>
  Effect.forEach(
    [
      [primary, standby],
      [standby, primary]
    ],
    (servers) =>
      gives(
        on([nobody, ...servers], `target_session_attrs=${target}`, port),
        { first: servers[0], primary, standby }[expected].port
      )
  )
)

it.live("a preference settles for what there is", () =>
  Effect.all([
    gives(on([nobody, primary], "target_session_attrs=prefer-standby", port), primary.port),
    gives(on([standby, nobody], "targetServerType=preferPrimary", port), standby.port)
  ])
)

it.live("with no fit server, the error tells of each, and may be retried", () => {
  const message = new RegExp(`${nobody.port}: connect ECONNREFUSED.*\\n.*${standby.port}: the server is read-only`)
  return fails(on([nobody, standby], "target_session_attrs=read-write", port), "SqlError", {
    message,
    isRetryable: true
  })
})

it.live("connectRetrySchedule waits for a fit server", () =>
  Effect.gen(function* () {
    const turn = (value) => configure(primary, "default_transaction_read_only", value)
    yield* turn("on")
    const connectRetrySchedule = Schedule.tap(Schedule.recurs(3), () => turn("off"))
    yield* gives(
      on([standby, primary], "target_session_attrs=read-write", port, { connectRetrySchedule }),
      primary.port
    )
  })
)

it.live("a server that turns the user away is the last one tried", () =>
  fails(on([primary, standby], "user=stranger", port), "SqlError", {
    message: /^[^\n]*"stranger" does not exist[^\n]*$/
  })
)

it.live("the timeout is for each server", () =>
  Effect.gen(function* () {
    const silent = Net.createServer((socket) => socket.resume()).listen(0, "127.0.0.1")
    yield* Effect.addFinalizer(() => Effect.sync(() => silent.close()))
    yield* Effect.promise(() => once(silent, "listening"))
    yield* gives(on([silent.address(), primary], "connect_timeout=2", port), primary.port)
  })
)

it.live("load_balance_hosts spreads connections, and each cancel reaches its statement's server", () => {
  const sleepers = Effect.forEach([primary, standby], (server) =>
    Effect.map(
      sql(server, "select count(*)::int from pg_stat_activity where wait_event = 'PgSleep'"),
      ([{ count }]) => count
    )
  )
  const sleep = Raw.void("select pg_sleep(300)")()
  return on(
    [primary, standby],
    "load_balance_hosts=random",
    Effect.gen(function* () {
      const all = yield* Effect.forkChild(Effect.all(Array(24).fill(sleep), { concurrency: "unbounded" }))
      expect(yield* until(sleepers, ([a, b]) => a + b === 24)).not.toContain(0)
      yield* Fiber.interrupt(all)
      yield* until(sleepers, ([a, b]) => a + b === 0)
    }),
    { maxConnections: 24 }
  )
})

it.live.each([false, true])(
  "a connection that has turned read-only answers, and is dropped: multiplex %s",
  (multiplex) =>
    on(
      [primary, standby],
      "target_session_attrs=read-write",
      Effect.gen(function* () {
        const turn = (value) => configure(primary, "default_transaction_read_only", value)
        const gone = { message: /read-only\n.*read-only/ }
        yield* gives(write({ id: 0 }), primary.port)
        yield* turn("on")
        yield* fails(write({ id: 0 }), "PostgresError", { code: "25006" })
        yield* fails(port, "SqlError", gone)

        yield* turn("off")
        yield* gives(port, primary.port)
        yield* turn("on")
        yield* fails(Database.transaction(write({ id: 0 })), "PostgresError", { code: "25006" })
        yield* fails(port, "SqlError", gone)

        yield* turn("off")
        yield* gives(port, primary.port)
        yield* turn("on")
        yield* gives(port, primary.port)
        yield* fails(Effect.delay(port, 1), "SqlError", gone)
        yield* turn("off")
        yield* sql(primary, "truncate writes")
      }),
      { maxConnections: 1, multiplex }
    )
)

it.live.skipIf(!optionalTools.pgbouncer.path)("behind PgBouncer, a server's state is seen as it is now", () =>
  Effect.gen(function* () {
    const pooler = new URL(yield* poolerFor(primary.url))
    const turn = (value) => configure(primary, "default_transaction_read_only", value)
    const steps = Effect.gen(function* () {
      yield* gives(write({ id: 0 }), primary.port)
      yield* turn("on")
      yield* fails(write({ id: 0 }), "PostgresError", { code: "25006" })
      yield* fails(port, "SqlError", { message: /read-only/ })
      yield* turn("off")
      yield* gives(write({ id: 0 }), primary.port)
      yield* sql(primary, "truncate writes")
    })
    yield* on([pooler], "target_session_attrs=read-write&pgbouncer=true&connection_limit=1", steps)
  })
)

it.live("a read-only transaction that refuses a write keeps its connection", () =>
  on(
    [primary],
    "target_session_attrs=read-write",
    Effect.gen(function* () {
      const pid = Procedure.one("pg_backend_pid", { returns: Schema.Int })()
      const before = yield* pid
      yield* fails(Database.transaction(write({ id: 0 }), { readOnly: true }), "PostgresError", { code: "25006" })
      yield* gives(pid, before)
    }),
    { maxConnections: 1 }
  )
)

it.live("writes follow a promotion and a fencing, and each acknowledged one is there exactly once", () =>
  Effect.gen(function* () {
    // Only a synchronous standby has all that the primary acknowledged.
    yield* configure(primary, "synchronous_standby_names", "*")
    const acknowledged = new Map()
    let next = 0
    const writer = (way) =>
      Effect.suspend(() => {
        const id = ++next
        return Effect.matchEffect(way({ id }), {
          onSuccess: (at) => Effect.sync(() => acknowledged.set(id, at)),
          onFailure: (error) =>
            Effect.delay(
              Effect.sync(() => expect(error.code ?? error._tag).toMatch(/SqlError|25006/)),
              10
            )
        })
      }).pipe(Effect.forever)
    const moreWritesAt = (server) =>
      Effect.suspend(() => {
        const count = () => [...acknowledged.values()].filter((at) => at === server.port).length
        const wanted = count() + 100
        return until(Effect.sync(count), (now) => now >= wanted)
      })

    const events = Effect.gen(function* () {
      yield* moreWritesAt(primary)
      yield* Effect.promise(() => primary.stop("immediate"))
      yield* sql(standby, "select pg_promote()")
      yield* moreWritesAt(standby)
      // The old primary comes back writable while the new one is fenced, so that open connections must move.
      yield* configure(standby, "default_transaction_read_only", "on")
      yield* Effect.promise(primary.start)
      yield* configure(primary, "synchronous_standby_names", "")
      yield* moreWritesAt(primary)
    })
    const ways = [
      write,
      (args) => Database.withSettings(write(args), { "app.id": args.id }),
      (args) => Database.transaction(write(args), { retry: 3 }),
      (args) => Database.transaction(Database.transaction(write(args))),
      (args) => Effect.map(write.batch([args]), ([at]) => at),
      (args) => Effect.map(Stream.runCollect(writeAsSet.stream(args)), ([at]) => at)
    ]
    const load = Effect.forEach(ways, writer, { concurrency: "unbounded" })
    yield* on([primary, standby], "target_session_attrs=read-write", Effect.raceFirst(events, load))

    const [onOld, onNew] = yield* Effect.forEach([primary, standby], (server) => sql(server, "table writes"))
    const promotedAt = Math.min(...onNew.filter((row) => row.port === standby.port).map(({ id }) => id))
    const everywhere = [...onNew.filter((row) => row.port === standby.port), ...onOld]
    const portOf = new Map(everywhere.map((row) => [row.id, row.port]))
    expect(portOf.size).toBe(everywhere.length)
    const replicated = new Set(onNew.map(({ id }) => id))
    for (const [id, at] of acknowledged) {
      expect(portOf.get(id)).toBe(at)
      if (id < promotedAt) expect(replicated).toContain(id)
    }
  })
)
