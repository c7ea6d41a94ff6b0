/** Runs again when a file changes. It polls, which sees an editor's renames, new folders and mounted volumes alike. */
import * as Effect from "effect/Effect"
import * as Fs from "node:fs"
import * as Path from "node:path"

export interface Watched {
  /** Files, and folders with all that is in them. They need not exist. */
  readonly inputs: ReadonlyArray<string>
  /** Files that a run both reads and writes. */
  readonly kept: ReadonlyArray<string>
}

const interval = "200 millis"

/** Modules are what a run writes, and editors keep hidden files and backups. `.gmrc` is graphile-migrate's configuration. */
const ignored = /^(?!\.gmrc(?:\.c?js)?$)(?:\..*|node_modules|names\.json|.*(?:\.[cm]?[jt]s|~))$/s

const stampsOf = (path: string, seen: Set<string>): ReadonlyArray<string> => {
  try {
    const stats = Fs.statSync(path)
    if (!stats.isDirectory()) return [`${path} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`]
    // A link may lead back up.
    const real = Fs.realpathSync(path)
    if (seen.has(real)) return []
    seen.add(real)
    return Fs.readdirSync(path).flatMap((name) => (ignored.test(name) ? [] : stampsOf(Path.join(path, name), seen)))
  } catch {
    return [`${path} is missing`]
  }
}

const stampOf = (paths: ReadonlyArray<string>): string => paths.flatMap((path) => stampsOf(path, new Set())).join("\n")

/** A change during a run causes another. Changes that follow one another closely cause one. */
export const watch = <R>(watched: () => Watched, run: Effect.Effect<void, never, R>): Effect.Effect<never, never, R> =>
  Effect.gen(function* () {
    const { inputs, kept } = watched()
    const before = stampOf(inputs)
    yield* run
    const handled = before + stampOf(kept)
    let [previous, current] = [handled, handled]
    while (current === handled || current !== previous) {
      yield* Effect.sleep(interval)
      ;[previous, current] = [current, stampOf(inputs) + stampOf(kept)]
    }
  }).pipe(Effect.forever)
