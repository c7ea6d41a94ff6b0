/** What the commands print: lines, failures and progress. */
import * as Console from "effect/Console"
import * as Effect from "effect/Effect"
import { isSqlError } from "effect/sql/SqlError"
import { showControls } from "../generator/emit/syntax.ts"
import { explain } from "../internal/core/refusal.ts"
import type { Progress } from "../migrations/report.ts"

/** Names and messages come from the database, so they are shown and never obeyed. */
export const say = (line: string): Effect.Effect<void> => Console.log(showControls(line))

export const complain = (line: string): Effect.Effect<void> =>
  Console.error(showControls(line.replace(/\s*\n\s*/g, " ")))

/** The driver's own message is general, and its cause has the particulars. */
export const describeFailure = (error: unknown): string => {
  if (!isSqlError(error)) return explain(error)
  const { cause } = error.reason
  const detail = cause instanceof AggregateError ? cause.errors[0] : cause
  const general = error.message.replace(/^Pg\w+: /, "")
  return detail instanceof Error && !error.message.includes(detail.message) ? `${general}: ${detail.message}` : general
}

const clearLine = "\r\x1b[K"

/**
 * On a terminal, one line shows how far a load is once it has taken a second. A timer covers the start of PGlite. After
 * that a load can keep timers waiting, so it draws itself.
 */
export const withProgress = <A, E, R>(
  run: (onProgress: (progress: Progress) => void) => Effect.Effect<A, E, R>,
  terminal: Pick<NodeJS.WriteStream, "isTTY" | "columns" | "write"> = process.stderr
): Effect.Effect<A, E, R> =>
  Effect.clockWith((clock) => {
    let due = clock.currentTimeMillisUnsafe() + 1000
    let line = "starting PGlite"
    let drawn: string | undefined
    const draw = (): void => {
      const now = clock.currentTimeMillisUnsafe()
      if (!terminal.isTTY || now < due || line === drawn) return
      terminal.write(clearLine + showControls(line).slice(0, (terminal.columns || 80) - 1))
      due = now + 100
      drawn = line
    }
    const onProgress = ({ done, file, total }: Progress): void => {
      line = `loading ${done + 1}/${total} ${file}`
      draw()
    }
    const ticking = Effect.forever(Effect.delay(Effect.sync(draw), "250 millis"))
    return Effect.raceFirst(run(onProgress), ticking).pipe(
      Effect.ensuring(Effect.sync(() => drawn !== undefined && terminal.write(clearLine)))
    )
  })
