import { afterAll, beforeAll, expect, inject, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Database, Procedure } from "simpycity"
import { execute, gives, until } from "../../support/database.ts"
import { startServer } from "../../support/postgres.ts"

let primary
let replica
beforeAll(async () => {
  primary = await startServer(inject("binaries"))
  await execute(
    primary.url,
    `create table gate as select true as closed;
    create function place(n int) returns text stable return pg_is_in_recovery() || ' ' || current_query();
    create function pass(n int) returns int language plpgsql stable as
      'begin perform pg_sleep(300) from gate where closed and n > 0; return n; end';`
  )
  await primary.stop()
  replica = await startServer(inject("binaries"), {
    copyOf: primary,
    files: { "standby.signal": "" },
    settings: { primary_conninfo: primary.url, wal_retrieve_retry_interval: "50ms", max_standby_streaming_delay: "0" }
  })
  await primary.start()
})
afterAll(() => Promise.all([primary?.remove(), replica?.remove()]))

const test = (name, body) =>
  it.live(name, () =>
    Effect.provide(Effect.gen(body), Database.layerDsn(primary.url, { replica: replica.url, gather: true }))
  )
const atOnce = (effects) => Effect.all(effects, { concurrency: "unbounded" })
const args = { n: Schema.Int }

test("calls on the replica are gathered, and apart from those on the primary", function* () {
  const place = Procedure.one("place", { args, returns: Schema.String })
  const lone = (yield* place({ n: 0 })).replace("false ", "")
  const two = atOnce([place({ n: 1 }), place({ n: 2 })])
  const places = (yield* atOnce([two, Database.transaction(two, { replica: true })])).flat()
  expect(places.map((text) => text.split(" ")[0])).toEqual(["false", "false", "true", "true"])
  for (const text of places) expect(text).not.toContain(lone)
})

test("retry sees a conflict with recovery", function* () {
  const pass = Procedure.one("pass", { args, returns: Schema.Int })
  yield* pass({ n: 0 })
  const sleepers = Effect.promise(() =>
    execute(replica.url, "select from pg_stat_activity where wait_event = 'PgSleep'")
  )
  const open = Effect.andThen(
    until(sleepers, ({ length }) => length === 1),
    Effect.promise(() => execute(primary.url, "truncate gate"))
  )
  const reading = Database.transaction(atOnce([pass({ n: 1 }), pass({ n: 2 })]), { replica: true, retry: 5 })
  yield* gives(atOnce([reading, open]), [[1, 2], []])
})
