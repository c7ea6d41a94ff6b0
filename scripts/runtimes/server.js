/** The job on a server, and what only a socket can do. The argument is a keyword string. */
import { Effect, Schedule, Schema } from "effect"
import { match, strictEqual } from "node:assert"
import process from "node:process"
import { Database, Raw } from "simpycity"
import { finish, job, names } from "./job.js"

const [dsn] = process.argv.slice(2)

const cancelling = Effect.gen(function* () {
  const sleepers = Raw.one("select count(*)::int from pg_stat_activity where wait_event = 'PgSleep'", {
    returns: Schema.Int
  })
  const until = (wanted) =>
    Effect.repeat(sleepers(), { until: (count) => count === wanted, schedule: Schedule.spaced(20) })
  yield* Effect.raceFirst(Raw.void("select pg_sleep(600)")(), until(1))
  yield* until(0)
})

// The string has a `hostaddr`, so `host` is only the name to find in the certificate.
const refusals = Effect.forEach(
  Object.entries({
    "password=wrong": /28P01/,
    "sslrootcert=other.crt": /certificate|signature/i,
    "sslrootcert=system": /certificate|signature/i,
    "sslmode=verify-ca sslrootcert=other.crt": /certificate|signature/i,
    "host=other.invalid": /other\.invalid/
  }),
  ([change, why]) =>
    Effect.map(Effect.flip(Effect.provide(names, Database.layerDsn(`${dsn} ${change}`))), (error) => {
      strictEqual(error._tag, "SqlError")
      match(error.message, why)
    })
)

const weakerModes = Effect.forEach(
  ["sslmode=require sslrootcert=''", "sslmode=verify-ca host=other.invalid"],
  (change) => Effect.provide(names, Database.layerDsn(`${dsn} ${change}`))
)

finish(Effect.provide(Effect.all([job, cancelling, refusals, weakerModes]), Database.layerDsn(dsn, { gather: true })))
