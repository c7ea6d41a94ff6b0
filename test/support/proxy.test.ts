import { expect, inject, it } from "@effect/vitest"
import { Effect } from "effect"
import postgres from "postgres"
import { proxyTo } from "./proxy.ts"

it.live("counts another client's round trips: one for what is pipelined, and one each for what waits", () =>
  Effect.gen(function* () {
    const { record, url } = yield* proxyTo(inject("serverUrl"))
    const sql = postgres(url, { max: 1 })
    yield* Effect.addFinalizer(() => Effect.promise(() => sql.end()))
    const select = (on) => on`select ${1}::int`
    const tripsOf = (run) =>
      Effect.andThen(
        Effect.promise(run),
        Effect.map(record(Effect.promise(run)), ({ trips }) => trips.map((trip) => trip.map((text) => text.trim())))
      )
    const text = "select $1::int"
    expect(yield* tripsOf(() => select(sql).then(() => select(sql)))).toEqual([[text], [text]])
    expect(yield* tripsOf(() => sql.begin((inside) => [select(inside), select(inside), select(inside)]))).toEqual([
      ["begin"],
      [text, text, text],
      ["commit"]
    ])
  })
)
