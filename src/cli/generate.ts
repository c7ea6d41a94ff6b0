/** `simpycity generate`. */
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Fs from "node:fs"
import * as Path from "node:path"
import { configName } from "../generator/config/name.ts"
import { Drift, failure, orFailure } from "../generator/failure.ts"
import { generate as generateModules, inspect } from "../generator/generate.ts"
import { namesPath, readNames } from "../generator/names/namesFile.ts"
import { applyChanges, changesFor, diffOf, namesChange } from "../generator/output.ts"
import { readQueries } from "../generator/queries/files.ts"
import { attempt, Refusal } from "../internal/core/refusal.ts"
import { pathsToWatch } from "../migrations/migrations.ts"
import { summarize } from "../migrations/report.ts"
import { makeOpen, type Open } from "./database.ts"
import { configPathOf, type Flags, settingsOf } from "./settings.ts"
import { failureLines, skippedLines } from "./summary.ts"
import { complain, describeFailure, say } from "./terminal.ts"
import { watch, type Watched } from "./watch.ts"

/** Nothing is written until all is known, so that any error leaves `out` as it was. */
const run = Effect.fnUntraced(function* (given: Flags, check: boolean, open: Open) {
  const settings = yield* orFailure(() => settingsOf(given))
  const { configured, out, partial, queries } = settings
  if (!configured && Fs.existsSync(configName)) {
    yield* complain(`warning: ${configName} is not read when --out is given. To use both, add --config ${configName}`)
  }
  const sources = yield* orFailure(() => queries && readQueries(queries))
  const { report, services } = yield* open(settings)
  // What was skipped may be the reason for a later error.
  for (const warning of report?.warnings ?? []) yield* complain(`warning: ${warning}`)
  for (const line of report ? summarize({ ...report, warnings: [] }) : []) yield* say(line)
  const standIn = settings.schemas.find((schema) => report?.standIns.includes(schema))
  if (standIn !== undefined) {
    return yield* failure(
      `the schema ${standIn} is not made by the migrations, but only stood in for. Generate it with --dsn`
    )
  }
  const findings = yield* Effect.provide(inspect(settings, sources), services)
  const path = namesPath(out)
  const stored = configured ? { path, table: yield* orFailure(() => readNames(path)), partial } : undefined
  const { empty, failures, modules, names, skipped, warnings } = yield* orFailure(() =>
    generateModules(findings, settings, stored)
  )
  const changes = [...(yield* changesFor(out, modules)), ...(stored ? namesChange(stored, names) : [])]
  for (const warning of warnings) yield* complain(`warning: ${warning}`)

  if (check) {
    if (changes.length === 0) return yield* say(`${out} is up to date.`)
    for (const line of changes.flatMap((change) => diffOf(change).trimEnd().split("\n")))
      yield* say(line.replaceAll("\t", "  "))
    return yield* new Drift({ message: `${out} is out of date. Run the same command without --check` })
  }
  yield* applyChanges(out, changes)
  const lines = [
    ...skippedLines(skipped, configured),
    ...changes.flatMap(({ after, path }) => (after === undefined ? `removed ${path}` : [])),
    ...modules.map(({ contents, file }) => `${Path.join(out, file)}: ${contents}`),
    ...empty,
    ...failureLines(failures)
  ]
  for (const line of lines) yield* say(line)
})

/** While the configuration is broken, it alone is watched. */
const watchedBy = (given: Flags): Watched => {
  const config = configPathOf(given)
  const own = config === undefined ? [] : [config]
  const settings = attempt(() => settingsOf(given))
  if (settings instanceof Refusal) return { inputs: own, kept: [] }
  const { configured, out, queries = [], source } = settings
  return {
    inputs: [...own, ...queries, ...(source ? pathsToWatch(source) : [])],
    kept: configured ? [namesPath(out)] : []
  }
}

export const generate = Effect.fnUntraced(function* ({
  check,
  watch: watching,
  ...given
}: Flags & Record<"check" | "watch", boolean>) {
  const once = run(given, check, yield* makeOpen)
  if (!watching) return yield* once
  if (check) return yield* failure("give either --check or --watch, not both")
  if (watchedBy(given).inputs.length === 0) {
    yield* orFailure(() => settingsOf(given))
    return yield* failure("--watch needs files to watch. Give --from, or a configuration")
  }
  const surviving = once.pipe(
    Effect.catchCause((cause) => complain(`simpycity: ${describeFailure(Cause.squash(cause))}`)),
    Effect.andThen(say("Watching for changes."))
  )
  return yield* watch(() => watchedBy(given), surviving)
}, Effect.scoped)
