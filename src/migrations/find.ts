/** Looks through a repository for its migrations. */
import * as Path from "node:path"
import { groupBy } from "../internal/core/records.ts"
import { attempt, Refusal } from "../internal/core/refusal.ts"
import { is } from "../internal/text/lexer.ts"
import { splitScript } from "../internal/text/script.ts"
import { isFolder, namesIn } from "./folders.ts"
import { flyway, parseFlywayName } from "./layouts/flyway.ts"
import { locate, tools } from "./layouts/layouts.ts"
import { isForward } from "./layouts/plain.ts"
import { type Migrations, readSource } from "./migrations.ts"
import { type Placeholders, readScript, type Script } from "./plan.ts"
import { inputsOf, withoutIncluded } from "./psql/includes.ts"
import { subjectOf } from "./run/statement.ts"
import * as Supabase from "./standIns/supabase.ts"

export interface Candidate {
  readonly name: string
  /** Relative to the root, with `/`. */
  readonly from: ReadonlyArray<string>
  /** Those that have no value, each with the name that stands in for one. */
  readonly placeholders: Placeholders
  /** Those in which the text creates routines, or else `public`. A load's report has the exact list. */
  readonly schemas: ReadonlyArray<string>
}

type From = ReadonlyArray<string>

/** What is installed or built. */
const foreign = /^(?:node_modules|vendor|target|build|dist|coverage|venv|__pycache__|bower_components)$/

const sideline =
  /(?:^|[/_.-])(?:tests?|testdata|specs?|e2e|fixtures?|mocks?|examples?|samples?|demos?|docs?|templates?|bench\w*)(?:$|[/_.-])/i

const deepest = 8

const foldersUnder = (folder: string, depth = 0): ReadonlyArray<string> => [
  folder,
  ...(depth === deepest ? [] : namesIn(folder))
    .filter((name) => !foreign.test(name) && isFolder(folder, name))
    .flatMap((name) => foldersUnder(Path.join(folder, name), depth + 1))
]

const isInside = (path: string, folder: string): boolean => path.startsWith(folder + Path.sep)

const relativeTo = (root: string, path: string): string => Path.relative(root, path).split(Path.sep).join("/") || "."

/** A project keeps Flyway's locations side by side, such as tables and functions. Those of other databases repeat versions. */
const flywayLocations = (folders: ReadonlyArray<string>): ReadonlyArray<From> => {
  const holding = folders.filter((folder) =>
    namesIn(folder).some((name) => name.includes("__") && parseFlywayName(name))
  )
  const outermost = holding.filter((folder) => !holding.some((other) => isInside(folder, other)))
  return [...groupBy(outermost, Path.dirname)].flatMap(([parent, siblings]) => {
    const together = locate(parent).layout === flyway ? [parent] : siblings
    const isOne = siblings.length > 1 && !(attempt(() => readSource({ from: together })) instanceof Refusal)
    return isOne ? [together] : siblings.map((folder) => [folder])
  })
}

const toolLayouts = (folders: ReadonlyArray<string>): ReadonlyArray<From> => {
  const others = tools.filter((tool) => tool !== flyway)
  const paths = folders.flatMap((folder) => {
    const found = attempt(() => locate(folder, others))
    return found instanceof Refusal ? [folder] : others.includes(found.layout) ? [found.path] : []
  })
  return [...[...new Set(paths)].map((path) => [path]), ...flywayLocations(folders)]
}

const defines = ({ text }: Script): boolean => /^\s*create\s|^\s*\\i/im.test(text)
const isDump = ({ text }: Script): boolean => /^-- PostgreSQL database dump/m.test(text.slice(0, 500))

const looseSql = (root: string, folders: ReadonlyArray<string>): ReadonlyArray<From> => {
  const found = folders.flatMap((folder) => {
    const scripts = namesIn(folder)
      .filter(isForward)
      .map((name) => attempt(() => readScript(Path.join(folder, name))))
      .filter((script): script is Script => !(script instanceof Refusal))
    const numbered = namesIn(folder).filter((name) => /^\D?\d/.test(name))
    const holdsSteps = numbered.some((name) => namesIn(Path.join(folder, name)).some(isForward))
    if (
      folder !== root &&
      (holdsSteps || (numbered.filter(isForward).length * 2 > scripts.length && scripts.some(defines)))
    ) {
      return [folder]
    }
    const wholes = scripts.filter((script) => isDump(script) || inputsOf(script).size > 0).filter(defines)
    const files = wholes.length > 0 ? wholes : scripts.filter(defines)
    return wholes.length === 0 && files.length > 1 && folder !== root ? [folder] : files.map(({ path }) => path)
  })
  const outermost = found.filter((path) => !found.some((other) => isInside(path, other)))
  const entries = withoutIncluded(outermost.filter((path) => !isFolder(path)).map(readScript), {})
  const included = entries.flatMap((script) => [...inputsOf(script).keys()])
  return outermost
    .filter((path) => !included.some((file) => file === path || isInside(file, path)))
    .map((path) => [path])
}

const schemasIn = ({ plans, texts }: Migrations): ReadonlyArray<string> => {
  const created = new Set(["public"])
  const holding = new Set<string>()
  for (const text of texts) {
    let current = "public"
    for (const { tokens } of splitScript(text)) {
      const path = is(tokens[0], "set") ? tokens.findIndex((token) => is(token, "search_path")) : -1
      if (path > 0) current = tokens[path + 2]?.value ?? current
      const { kind = "", name = "", schema = current, verb } = subjectOf({ tokens }) ?? {}
      if (kind === "schema" && verb === "create") created.add(name)
      if (kind === "schema" && verb === "drop") holding.delete(name)
      const isTrigger = tokens.some(
        (token, i) => is(tokens[i - 1], "returns") && /^(?:event_)?trigger$/.test(token.value)
      )
      if (verb === "create" && ["function", "procedure"].includes(kind) && !isTrigger) holding.add(schema)
    }
  }
  const platform = plans.some(({ onSupabase }) => onSupabase) ? Supabase.schemas : []
  return [...holding]
    .filter((name) => created.has(name) && name !== "exceptable" && !platform.includes(name))
    .toSorted()
}

const unsetIn = ({ plans }: Migrations): Placeholders => {
  const names = new Map<string, string>()
  const unset = (name: string): string => names.set(name, name).get(name)!
  for (const { migrations, substitute } of plans) {
    for (const script of migrations.flatMap(({ scripts }) => scripts))
      substitute?.(script, { database: "", user: "", unset })
  }
  return Object.fromEntries(names)
}

interface Weighed extends Candidate {
  readonly hasRoutines: boolean
}

const weigh = (root: string, from: From, migrations: Migrations): Weighed => {
  const schemas = schemasIn(migrations)
  return {
    name: [...new Set(migrations.layouts)].join(" and "),
    from: from.map((path) => relativeTo(root, path)),
    placeholders: unsetIn(migrations),
    schemas: schemas.length > 0 ? schemas : ["public"],
    hasRoutines: schemas.length > 0
  }
}

const withoutWeight = ({ from, name, placeholders, schemas }: Weighed): Candidate => ({
  name,
  from,
  placeholders,
  schemas
})

/** What `from` holds. Its paths are relative to `root`. Throws a `Refusal`. */
export const describeLayout = (from: From, root: string): Candidate => {
  const paths = from.map((path) => (Path.isAbsolute(path) ? path : Path.join(root, path)))
  return withoutWeight(weigh(root, paths, readSource({ from: paths })))
}

/** Those that pass, unless none does. */
const preferring = <A>(all: ReadonlyArray<A>, passes: (item: A) => boolean): ReadonlyArray<A> =>
  all.some(passes) ? all.filter(passes) : all

/** Best first. Tests and examples count only where there is nothing else, and so does SQL outside a tool's layout. */
export const findLayouts = (given: string): ReadonlyArray<Candidate> => {
  const root = Path.resolve(given)
  const folders = foldersUnder(root)
  const isMain = (from: From): boolean => !sideline.test(relativeTo(root, from[0]!))
  const candidates = (all: ReadonlyArray<From>): ReadonlyArray<Weighed> =>
    preferring(all, isMain).flatMap((from) => {
      const migrations = attempt(() => readSource({ from }))
      if (!(migrations instanceof Refusal)) return [weigh(root, from, migrations)]
      if (/not PostgreSQL$|no SQL in it$/.test(migrations.message)) return []
      // A project with a mistake in it is still the project, and loading it will say what is wrong.
      const located = attempt(() => locate(from[0]!).layout.name)
      const name = located instanceof Refusal ? "migrations" : located
      return [
        {
          name,
          from: from.map((path) => relativeTo(root, path)),
          placeholders: {},
          schemas: ["public"],
          hasRoutines: false
        }
      ]
    })
  const ofTools = toolLayouts(folders)
  const tooled = candidates(ofTools)
  if (tooled.length > 0 && ofTools.some(isMain)) {
    return tooled.toSorted((a, b) => Number(b.hasRoutines) - Number(a.hasRoutines)).map(withoutWeight)
  }
  const loose = looseSql(
    root,
    folders.filter((folder) => !ofTools.flat().some((path) => folder === path || isInside(folder, path)))
  )
  const best =
    loose.some(isMain) || tooled.length === 0 ? preferring(candidates(loose), ({ hasRoutines }) => hasRoutines) : tooled
  return best.map(withoutWeight)
}
