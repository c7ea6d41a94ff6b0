/** Today's code against the last release, taken from git history, so that nothing gets slower unseen. */
import { Effect, ManagedRuntime, Stream } from "effect"
import { SqlClient } from "effect/sql"
import * as Path from "node:path"
import { pathToFileURL } from "node:url"
import * as Simpycity from "simpycity"
import { root, run, temporaryFolder } from "../scripts/shell.ts"
import { releases } from "../test/releases.ts"
import { type Client, clientOf, type Library } from "./client.ts"
import { poolSize } from "./contenders.ts"
import type { Part } from "./part.ts"
import { race, ratioOf, table, timeOf } from "./race.ts"
import { callers, claimsOf, ids } from "./workloads.ts"

type Work = (
  client: Client,
  library: Library
) => Effect.Effect<ReadonlyArray<unknown>, unknown, Simpycity.Database.Database | SqlClient.SqlClient>

const { commit } = releases.at(-1)!

const checkOut = (): Promise<Library> => {
  const directory = temporaryFolder(Path.join(root, ".scratch"))
  run(root, "git", "archive", "--output", Path.join(directory, "released.tar"), commit, "src", "package.json")
  run(directory, "tar", "-xf", "released.tar")
  return import(pathToFileURL(Path.join(directory, "src", "index.ts")).href)
}

const underLoad: Work = ({ getPerson }) =>
  Effect.forEach(callers, (own) => Effect.forEach(own, (personId) => getPerson({ personId })), {
    concurrency: "unbounded"
  })

const works: ReadonlyArray<readonly [title: string, work: Work, options?: Simpycity.Database.Options]> = [
  // The release has no traces in its errors, so these two show what a successful call pays for them.
  ["200 calls", ({ getPerson }) => Effect.forEach(ids(200), (personId) => getPerson({ personId }))],
  [
    "200 calls that could raise, and do not",
    ({ getPersonOrRefuse }) => Effect.forEach(ids(200), (personId) => getPersonOrRefuse({ personId }))
  ],
  [
    "200 calls that raise",
    ({ refuse }) => Effect.forEach(ids(200), (n) => Effect.map(Effect.flip(refuse({ n })), ({ _tag }) => _tag))
  ],
  ["1,280 calls by 64 callers", underLoad],
  ["the same with `multiplex`", underLoad, { multiplex: true }],
  [
    "100 transactions of one call, with settings",
    ({ profile }, { Database }) =>
      Effect.forEach(ids(100), (id) =>
        Database.transaction(profile(), { settings: { role: "member", "request.jwt.claims": claimsOf(id) } })
      )
  ],
  [
    "a transaction of 200 calls",
    ({ getPerson }, { Database }) =>
      Database.transaction(Effect.forEach(ids(200), (personId) => getPerson({ personId })))
  ],
  [
    "a transaction of 200 plain `sql` queries",
    (_, { Database }) =>
      Effect.flatMap(SqlClient.SqlClient, (sql) =>
        Database.transaction(Effect.forEach(ids(200), (id) => sql`select name from people where id = ${id}`))
      )
  ],
  ["10,000 rows", ({ allPeople }) => allPeople()],
  ["a stream of them", ({ allPeople }) => Stream.runCollect(allPeople.stream({}))],
  ["10,000 look-ups by `batch`", ({ findPerson }) => findPerson.batch(ids(10_000).map((personId) => ({ personId })))],
  ["1,000 composites of 20 composites", ({ allTeams }) => allTeams()]
]

const printRow = table("work", "ms", `speed to ${commit}`, "the same by the client's CPU time")

export const againstRelease = (seconds: number): ReadonlyArray<Part> => {
  let released: Promise<Library> | undefined
  return works.map(([title, work, options]) => ({
    title: `release: ${title}`,
    run: async (url) => {
      const entrants = [await (released ??= checkOut()), Simpycity].map((library, i) => {
        const runtime = ManagedRuntime.make(library.Database.layerDsn(url, { maxConnections: poolSize, ...options }))
        const client = clientOf(library)
        return {
          name: i === 0 ? commit : "today",
          run: () => runtime.runPromise(work(client, library)),
          close: () => runtime.dispose()
        }
      })
      // There are two entrants, where the other parts have up to ten.
      const [before, today] = await race(entrants, ({ run }) => run(), seconds / 3)
      printRow(title, timeOf(today!), ratioOf(today!, before!), ratioOf(today!, before!, "cpu"))
    }
  }))
}
