import { afterAll, beforeAll, inject, it } from "@effect/vitest"
import { Effect, Schema, Stream } from "effect"
import { SqlClient } from "effect/sql"
import { Database, Procedure, Raw } from "simpycity"
import { breaks, execute, fails, gives, plainSql, until } from "../../support/database.ts"
import { startServer } from "../../support/postgres.ts"

let primary
let replica
beforeAll(async () => {
  primary = await startServer(inject("binaries"))
  await execute(primary.url, "create table notes (n int)")
  await primary.stop()
  replica = await startServer(inject("binaries"), {
    copyOf: primary,
    files: { "standby.signal": "" },
    settings: { primary_conninfo: primary.url, wal_retrieve_retry_interval: "50ms" }
  })
  await primary.start()
})
afterAll(() => Promise.all([primary?.remove(), replica?.remove()]))

const test = (name, body) =>
  it.live(name, () =>
    Effect.provide(Effect.gen(body), Database.layerDsn(primary.url, { replica: replica.url, maxConnections: 1 }))
  )
const onReplica = Database.transaction({ replica: true })
const isReplica = Procedure.one("pg_is_in_recovery", { returns: Schema.Boolean })()
const notes = Raw.many("select n from notes where n > $1", { args: { over: Schema.Int }, returns: Schema.Int })

test("everything inside replica: true runs on the replica, and nothing outside", function* () {
  const sql = yield* SqlClient.SqlClient
  const plain = Effect.map(sql`select pg_is_in_recovery() as r`, ([{ r }]) => r)
  const all = Effect.all([isReplica, plain, Database.transaction(isReplica), sql.withTransaction(plain)])
  yield* gives(onReplica(all), [true, true, true, true])
  yield* gives(all, [false, false, false, false])
})

test("settings and streams work there", function* () {
  const who = Raw.many("select current_setting('app.user') || pg_is_in_recovery()", { returns: Schema.String })
  const reads = Effect.all([who(), Stream.runCollect(who.stream())])
  const seen = onReplica(Effect.all([reads, Database.withSettings(reads, { "app.user": "b" })]))
  yield* gives(Effect.map(Database.withSettings(seen, { "app.user": "a" }), String), "atrue,atrue,btrue,btrue")
  const direct = Database.withSettings(reads, { "app.user": "c" })
  yield* gives(Effect.provide(direct, Database.layerDsn(replica.url)), [["ctrue"], ["ctrue"]])
})

test("it refuses writes, and a transaction on the primary cannot move there", function* () {
  yield* fails(onReplica(Raw.void("insert into notes values (1)")()), "PostgresError", { code: "25006" })
  yield* breaks(Database.transaction(onReplica(isReplica)), "Arguments", /replica/)
})

test("it lags behind the primary until it has replayed", function* () {
  yield* onReplica(Procedure.void("pg_wal_replay_pause")())
  yield* plainSql("insert into notes values (1)")
  yield* gives(onReplica(notes({ over: 0 })), [])
  yield* onReplica(Procedure.void("pg_wal_replay_resume")())
  yield* gives(
    until(onReplica(Stream.runCollect(notes.stream({ over: 0 }))), ({ length }) => length > 0),
    [1]
  )
})
