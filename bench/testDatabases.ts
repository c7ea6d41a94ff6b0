/** How long `simpycity/testing` takes to give a fresh database, and to drop it. */
import { Effect, Exit, Layer, Schema, Scope } from "effect"
import { Raw } from "simpycity"
import { Testing } from "simpycity/testing"
import { temporaryFolder, write } from "../scripts/shell.ts"
import { median, type Part, printHead, printRow } from "./part.ts"

const files = 100
const builds = 10

const migration = (n: number): string => `
create table item_${n} (id serial primary key, name text not null unique);
create function add_item_${n}(name text) returns int language sql as 'insert into item_${n} (name) values ($1) returning id';`

const firstCall = Raw.one("select add_item_1('a')", { returns: Schema.Int })()

/** In milliseconds: until the first call has answered, and then until the database is gone. */
const timeBuild = Effect.fnUntraced(function* (options: Testing.Options) {
  const scope = yield* Scope.make()
  const start = performance.now()
  yield* Effect.provideContext(firstCall, yield* Layer.buildWithScope(Testing.layer(options), scope))
  const ready = performance.now()
  yield* Scope.close(scope, Exit.void)
  return { ready: ready - start, dropped: performance.now() - ready }
})

export const testDatabases: Part = {
  title: "Test databases",
  run: async (url) => {
    const from = temporaryFolder()
    for (let n = 1; n <= files; n++) write(from, `${n}.sql`, migration(n))
    printHead(`${files} migrations`, "first, ms", `each later one (median of ${builds}), ms`, "dropping one, ms")
    for (const [name, dsn] of [
      ["embedded", undefined],
      ["on a server", url]
    ] as const) {
      const [first, ...later] = await Effect.runPromise(Effect.replicateEffect(timeBuild({ from, dsn }), builds + 1))
      const figures = [
        first!.ready,
        median(later.map(({ ready }) => ready)),
        median(later.map(({ dropped }) => dropped))
      ]
      printRow(name, ...figures.map(Math.round))
    }
  }
}
