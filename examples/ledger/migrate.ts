import { Effect, Layer } from "effect"
import { Migrator } from "effect/sql"
import { readFileSync } from "node:fs"
import { Database, Exceptable } from "simpycity"
import * as Db from "./db/ledger.ts"
import * as Queries from "./db/queries.ts"

const script = (file: string) =>
  Effect.suspend(() => Database.runScript(readFileSync(new URL(`migrations/${file}`, import.meta.url), "utf8")))

/** Brings the database up to date, and then checks that the generated client fits it. */
export const Migrated = Layer.effectDiscard(
  Effect.gen(function* () {
    const database = yield* Database.Database
    yield* Exceptable.install
    yield* Migrator.make({})({
      loader: Migrator.fromRecord({
        "1_tables": Effect.provideService(script("1_tables.sql"), Database.Database, database),
        "2_routines": Effect.provideService(script("2_routines.sql"), Database.Database, database)
      })
    })
    yield* Database.verify({ ...Db, ...Queries })
  })
)
