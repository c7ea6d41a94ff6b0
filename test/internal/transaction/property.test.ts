/**
 * Random trees of transactions, settings, streams, batches, concurrent fibers and interruptions, against a model.
 * `TREES=5000 FIRST_SEED=1 npm test -- property --testTimeout=0` runs the long form.
 */
import { describe, expect, it } from "@effect/vitest"
import { Effect, Fiber, Layer, Logger, Option } from "effect"
import pg from "pg"
import { Database } from "simpycity"
import { Embedded } from "simpycity/embedded"
import { plainSql, scratch, until } from "../../support/database.ts"
import { poolerFor } from "../../support/pooler.ts"
import { seeded } from "../../support/random.ts"
import { optionalTools } from "../../support/tools.ts"
import { generate, numbered, print, simpler } from "../../support/trees/generate.ts"
import { expectedSight, faultsOf } from "../../support/trees/model.ts"
import { runTree, schemaSql } from "../../support/trees/run.ts"

const treeCount = Number(process.env.TREES ?? 150)
const firstSeed = Number(process.env.FIRST_SEED ?? 1)
const poolSize = 3

const db = scratch(schemaSql)
const roles = [db.role().name, db.role().name]
let runs = 0

/** `query` reads what was committed, from outside the layer where that is possible. */
const faultsOfRun = Effect.fnUntraced(function* (tree, { api, query, soleSession }) {
  const run = ++runs
  // A fiber that hangs may not be interruptible either.
  const running = yield* Effect.forkDetach(Effect.provide(runTree(tree, run, api), Logger.layer([])))
  const records = yield* Effect.timeoutOption(Fiber.join(running), "20 seconds")
  // Logged, since closing the layer may hang too.
  if (Option.isNone(records)) return yield* Effect.andThen(Effect.logError(print(tree)), Effect.die("This tree hangs"))

  const open = query("select from pg_stat_activity where datname = current_database() and state like 'idle in%'")
  const closed = yield* Effect.timeoutOption(
    until(open, ({ length }) => length === 0),
    "10 seconds"
  )
  const rows = yield* query(`select id, saw from public.notes where run = ${run}`)
  const after = yield* Effect.replicateEffect(plainSql("select look(0, false)"), poolSize, { concurrency: poolSize })
  return [
    ...faultsOf(tree, records.value, rows, { soleSession }),
    ...(Option.isNone(closed) ? ["a transaction was left open"] : []),
    ...after.flatMap(([{ look }]) => (look === expectedSight(0) ? [] : [`the next user saw ${look}`]))
  ]
})

/** Timing decides some faults, so a tree gets several tries to show one. */
const shrink = Effect.fnUntraced(function* (tree, faults, subject) {
  for (const candidate of simpler(tree)) {
    for (let tries = 0; tries < 3; tries++) {
      const found = yield* faultsOfRun(numbered(candidate), subject)
      if (found.length > 0) return yield* shrink(candidate, found, subject)
    }
  }
  return `${faults.join("\n")}\n${print(numbered(tree))}`
})

/** The first failure, shrunk. */
const search = Effect.fnUntraced(function* (subject, from, count) {
  for (let seed = from; seed < from + count; seed++) {
    const tree = generate(seeded(seed), roles)
    const faults = yield* faultsOfRun(numbered(tree), subject)
    if (faults.length > 0) return `Seed ${seed}: ${yield* shrink(tree, faults, subject)}`
  }
})

const searchServer = Effect.fnUntraced(function* (url, options, from, api = Database) {
  const observer = yield* Effect.acquireRelease(
    Effect.sync(() => new pg.Pool({ connectionString: db.url })),
    (pool) => Effect.promise(() => pool.end())
  )
  const query = (text) => Effect.promise(async () => (await observer.query(text)).rows)
  const layer = Database.layerDsn(url, { maxConnections: poolSize, ...options })
  return yield* Effect.provide(search({ api, query }, from, treeCount), layer)
})

const searchEmbedded = (options, from) =>
  Effect.provide(
    search({ query: plainSql, soleSession: true }, from, treeCount),
    Layer.tap(Embedded.layer(options), (services) =>
      Effect.provide(Database.runScript(schemaSql + roles.map((role) => `create role ${role};`).join("")), services)
    )
  )

const searches = {
  "a pool": (from) => searchServer(db.url, {}, from),
  "a pool with gather": (from) => searchServer(db.url, { gather: true }, from),
  "a pool of one with gather": (from) => searchServer(db.url, { gather: true, maxConnections: 1 }, from),
  "multiplex with gather": (from) => searchServer(db.url, { gather: true, multiplex: true }, from),
  "the embedded database with gather": (from) => searchEmbedded({ gather: true }, from),
  ...(optionalTools.pgbouncer.path && {
    "PgBouncer with gather": (from) =>
      Effect.flatMap(poolerFor(db.url), (url) => searchServer(url, { gather: true, prepare: false }, from))
  })
}

describe("writes last, and statements see settings, as the model says", () => {
  for (const [i, [name, searchFrom]] of Object.entries(searches).entries()) {
    it.live(`on ${name}`, () =>
      Effect.map(searchFrom(firstSeed + i * treeCount), (failure) => expect(failure, failure).toBeUndefined())
    )
  }
})

describe("the model notices", () => {
  const notices = (name, broken, fault) =>
    it.live(name, () =>
      Effect.map(searchServer(db.url, {}, 1, { ...Database, ...broken }), (failure) => expect(failure).toMatch(fault))
    )
  notices("settings that are not applied", { withSettings: (effect) => effect }, /saw/)
  notices(
    "a transaction that does not roll back",
    { transaction: (effect, options) => Effect.flatten(Database.transaction(Effect.exit(effect), options)) },
    /left \d rows, not 0/
  )
})
