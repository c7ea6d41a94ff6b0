/** Calls, rows, batches and errors, against the other clients. */
import * as Contenders from "./contenders.ts"
import type { Part } from "./part.ts"
import { cpuOf, race, ratioOf, table, timeOf } from "./race.ts"
import { callers, ids } from "./workloads.ts"

type Contender = Contenders.Contender
type Enter = (url: string) => Contender | Promise<Contender>

const { nodePostgres, pgPromiseFunc, postgresJs, simpycity, slonik, sqlSchema } = Contenders
const defaults: Enter = (url) => simpycity(url, "defaults")
const gather: Enter = (url) => simpycity(url, "`gather`", { gather: true })
const multiplex: Enter = (url) => simpycity(url, "`multiplex`", { multiplex: true })
const raw: Enter = (url) => simpycity(url, "`Raw`", {}, true)
const driver: Enter = (url) => Contenders.driverAlone(url, false)
const multiplexedDriver: Enter = (url) => Contenders.driverAlone(url, true)
const others: ReadonlyArray<Enter> = [driver, sqlSchema, nodePostgres, pgPromiseFunc]

const printRow = table("work", "simpycity with", "ms", "CPU ms", "to postgres.js", "the others to postgres.js")

export const speed = (seconds: number): ReadonlyArray<Part> => {
  const part = (
    work: string,
    run: (contender: Contender) => Promise<ReadonlyArray<unknown>>,
    ours: ReadonlyArray<Enter>,
    theirs: ReadonlyArray<Enter> = []
  ): Part => ({
    title: `speed: ${work}`,
    run: async (url) => {
      const entrants = await Promise.all([postgresJs, ...ours, ...theirs].map((enter) => enter(url)))
      const [baseline, ...results] = await race(entrants, run, seconds)
      const against = results.slice(ours.length).map((result) => `${result.name} ${ratioOf(result, baseline!)}`)
      for (const [i, result] of results.slice(0, ours.length).entries()) {
        const figures = [timeOf(result), cpuOf(result), `**${ratioOf(result, baseline!)}**`]
        printRow(i === 0 ? work : "", result.name, ...figures, i === 0 ? against.join(", ") : "")
      }
    }
  })
  return [
    part("200 calls, one at a time", (c) => c.lookUp([ids(200)]), [defaults, gather], [...others, slonik]),
    part(
      "1,280 calls by 64 callers",
      (c) => c.lookUp(callers),
      [defaults, multiplex, gather],
      [multiplexedDriver, ...others, slonik]
    ),
    // Slonik takes about 10 ms over each error, which would be most of the time.
    part("200 calls that raise a typed error", (c) => c.raise(200), [defaults], others),
    part("10,000 rows", (c) => c.all(), [defaults, raw], [...others, slonik]),
    part("10,000 look-ups by `batch`, SQL", (c) => c.batch!(ids(10_000), "sql"), [defaults]),
    part("10,000 look-ups by `batch`, PL/pgSQL", (c) => c.batch!(ids(10_000), "plpgsql"), [defaults]),
    part("1,000 composites of 20 composites", (c) => c.teams!(), [defaults])
  ]
}
