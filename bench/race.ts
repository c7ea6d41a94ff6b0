/** Times entrants against each other on one workload. */
import { deepStrictEqual } from "node:assert"
import { median, printHead, printRow, quantile } from "./part.ts"

export interface Entrant {
  readonly name: string
  readonly close: () => Promise<unknown>
}

type Run<E> = (entrant: E) => Promise<ReadonlyArray<unknown>>

interface Lap {
  readonly milliseconds: number
  /** Of this process, so without the server's. */
  readonly cpu: number
}

export interface Result {
  readonly name: string
  readonly laps: ReadonlyArray<Lap>
}

const warmUpShare = 0.4
const minRounds = 7

/** Plain data under column names, so that models, rows and parsed JSON compare. */
const normalized = (results: ReadonlyArray<unknown>): unknown =>
  JSON.parse(JSON.stringify([...results]).replaceAll('"createdAt"', '"created_at"'), (key, value: string) =>
    key === "created_at" ? new Date(value).getTime() : value
  )

/** Many short rounds, each begun by another entrant, so that a slow spell of the machine falls on all alike. */
const roundsOf = async <E extends Entrant>(
  entrants: ReadonlyArray<E>,
  run: Run<E>,
  seconds: number
): Promise<ReadonlyArray<Result>> => {
  const results = entrants.map(({ name }) => ({ name, laps: [] as Array<Lap> }))
  const end = performance.now() + seconds * 1000
  for (let round = 0; round < minRounds || performance.now() < end; round++) {
    for (let turn = 0; turn < entrants.length; turn++) {
      const index = (round + turn) % entrants.length
      const [start, usage] = [performance.now(), process.cpuUsage()]
      await run(entrants[index]!)
      const { system, user } = process.cpuUsage(usage)
      results[index]!.laps.push({ milliseconds: performance.now() - start, cpu: (system + user) / 1000 })
    }
  }
  return results
}

/** Checks that all give the same data, warms each up for the same time, times them, and closes them. */
export const race = async <E extends Entrant>(
  entrants: ReadonlyArray<E>,
  run: Run<E>,
  seconds: number
): Promise<ReadonlyArray<Result>> => {
  try {
    const expected = normalized(await run(entrants[0]!))
    for (const entrant of entrants) deepStrictEqual(normalized(await run(entrant)), expected, `${entrant.name} differs`)
    for (const entrant of entrants) {
      const end = performance.now() + (seconds * warmUpShare * 1000) / entrants.length
      while (performance.now() < end) await run(entrant)
    }
    return await roundsOf(entrants, run, seconds * (1 - warmUpShare))
  } finally {
    await Promise.all(entrants.map(({ close }) => close()))
  }
}

const figure = (milliseconds: number): string => milliseconds.toFixed(milliseconds < 10 ? 1 : 0)

/** The median and the quartiles. */
export const timeOf = ({ laps }: Result): string => {
  const times = laps.map(({ milliseconds }) => milliseconds)
  const [low, middle, high] = [0.25, 0.5, 0.75].map((share) => figure(quantile(times, share)))
  return `${middle} (${low}–${high})`
}

export const cpuOf = ({ laps }: Result): string => figure(median(laps.map(({ cpu }) => cpu)))

/** The median of the rounds' ratios. Above 1 is faster than the baseline. */
export const ratioOf = ({ laps }: Result, baseline: Result, measure: keyof Lap = "milliseconds"): string =>
  median(laps.map((lap, round) => baseline.laps[round]![measure] / lap[measure])).toFixed(2)

/** Prints rows, and the head before the first, so that several parts can fill one table. */
export const table = (...head: ReadonlyArray<string>): typeof printRow => {
  let isBegun = false
  return (...cells) => {
    if (!isBegun) printHead(...head)
    isBegun = true
    printRow(...cells)
  }
}
