/** Reads what `from` names into plans that are ready to run. */
import * as Effect from "effect/Effect"
import { createHash } from "node:crypto"
import * as Fs from "node:fs"
import * as Path from "node:path"
import { attempt, Refusal, refuse } from "../internal/core/refusal.ts"
import { nextToken } from "../internal/text/lexer.ts"
import { isFile } from "./folders.ts"
import { locate } from "./layouts/layouts.ts"
import { type Layout, type Placeholders, type Plan, scriptsOf } from "./plan.ts"
import { type Input, inputsOf } from "./psql/includes.ts"
import { type MigrationError, migrationError } from "./report.ts"

export interface Source {
  readonly from: ReadonlyArray<string>
  readonly placeholders?: Placeholders | undefined
}

export interface Migrations {
  readonly plans: ReadonlyArray<Plan>
  /** The name of each plan's layout. */
  readonly layouts: ReadonlyArray<string>
  /** Of each script, included ones too. */
  readonly texts: ReadonlyArray<string>
  /** Every file that was read or looked for. */
  readonly files: ReadonlyArray<string>
  /** Changes when anything changes that the loaded database depends on. */
  readonly digest: string
}

type Group = readonly [layout: Layout, paths: [string, ...Array<string>]]

const groupsOf = (from: ReadonlyArray<string>): ReadonlyArray<Group> => {
  const groups: Array<Group> = []
  for (const given of from) {
    if (!Fs.existsSync(given)) refuse(`${given}: there is no such file or folder`)
    const { layout, path } = locate(given)
    const last = groups.at(-1)
    if (last?.[0] === layout && layout.merges) last[1].push(path)
    else groups.push([layout, [path]])
  }
  return groups
}

/** Throws a `Refusal`. */
export const readSource = ({ from, placeholders = {} }: Source): Migrations => {
  if (from.length === 0) refuse("no file or folder of migrations is given")
  const groups = groupsOf(from)
  const plans = groups.map(([layout, paths]) => layout.read(paths, placeholders))
  const scripts = plans.flatMap(scriptsOf)
  // An export that failed leaves an empty file, and that must not empty the client.
  if (scripts.every(({ text }) => nextToken(text, 0) === undefined)) {
    refuse(`${scripts[0]?.path ?? from[0]}: there is no SQL in it`)
  }
  const inputs: ReadonlyArray<Input> = plans.flatMap((plan) =>
    scriptsOf(plan).flatMap((script) => [...inputsOf(script, plan.variables).values()])
  )
  const others = [...inputs.map(({ path }) => path), ...plans.flatMap(({ configuration = [] }) => configuration)]
  const layouts = groups.map(([{ name }]) => name)
  const hash = createHash("sha256").update(JSON.stringify([layouts, placeholders, plans]))
  for (const path of others) hash.update(`\0${path}\0`).update(isFile(path) ? Fs.readFileSync(path) : "")
  const spliced = scripts.flatMap(({ origins = [] }) => origins.map(({ file }) => file))
  return {
    plans,
    layouts,
    texts: [...scripts, ...inputs.flatMap(({ script }) => script ?? [])].map(({ text }) => text),
    files: [...new Set([...scripts.map(({ path }) => path), ...spliced, ...others])],
    digest: hash.digest("hex")
  }
}

export const readMigrations = (source: Source): Effect.Effect<Migrations, MigrationError> =>
  Effect.try({ try: () => readSource(source), catch: migrationError })

/** Folders are to be watched with their subfolders. A path need not exist yet. */
export const pathsToWatch = (source: Source): ReadonlyArray<string> => {
  const located = source.from.map((given) => {
    const found = attempt(() => locate(given))
    return found instanceof Refusal ? given : found.path
  })
  const read = attempt(() => readSource(source))
  const roots = [...new Set(located)]
  const isCovered = (file: string): boolean => roots.some((root) => !Path.relative(root, file).startsWith(".."))
  return [...roots, ...(read instanceof Refusal ? [] : read.files.filter((file) => !isCovered(file)))]
}
