import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { ConnectionError, SqlError } from "effect/sql/SqlError"
import { TestClock } from "effect/testing"
import { describeFailure, withProgress } from "../../src/cli/terminal.ts"

const drawn = Effect.fnUntraced(function* (isTTY, duration) {
  const written = []
  const load = Effect.fnUntraced(function* (onProgress) {
    yield* TestClock.adjust(duration)
    onProgress({ done: 0, total: 2, file: "a.sql" })
    yield* TestClock.adjust("100 millis")
    onProgress({ done: 1, total: 2, file: "b\x1b.sql, and more than fits" })
  })
  yield* withProgress(load, { isTTY, columns: 24, write: (text) => written.push(text) })
  return written
})

it.effect("progress shows only on a terminal and after a second, and is then cleared", () =>
  Effect.gen(function* () {
    expect(yield* drawn(true, "1 second")).toEqual([
      "\r\x1b[Kstarting PGlite",
      "\r\x1b[Kloading 2/2 b\\u001b.sql",
      "\r\x1b[K"
    ])
    expect(yield* drawn(true, "800 millis")).toEqual([])
    expect(yield* drawn(false, "5 seconds")).toEqual([])
  })
)

it("a failure has its cause's message once", () => {
  const described = (message) =>
    describeFailure(new SqlError({ reason: new ConnectionError({ message, cause: new Error("refused") }) }))
  expect(["No server", "No server: refused"].map(described)).toEqual(["No server: refused", "No server: refused"])
})
