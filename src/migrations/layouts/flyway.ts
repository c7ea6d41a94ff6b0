/** Flyway: the latest baseline, the later versions by number, then the repeatable migrations by description. */
import * as Path from "node:path"
import { refuse } from "../../internal/core/refusal.ts"
import { quoteIdentifier } from "../../internal/text/identifiers.ts"
import { compareText } from "../../internal/text/strings.ts"
import { filesUnder, isFile, naturalOrder } from "../folders.ts"
import { type Layout, type Migration, placeIn, type Placeholders, readScript, type Substitute } from "../plan.ts"
import { readTextFile } from "../textFile.ts"
import { type FlywaySettings, flywaySettings } from "./flywaySettings.ts"
import { inCode, leftOver } from "./numbered.ts"
import { isForward } from "./plain.ts"

interface Named {
  readonly path: string
  readonly kind: "V" | "B" | "R"
  /** With dots, and without the zeros that do not count. */
  readonly version: string
  readonly description: string
}

const fileName = /^(?:([VB])(\d+(?:[._]\d+)*)|R)(?:__(.*))?\.sql$/
const callbackName = /^((?:before|after)[A-Z][A-Za-z]+)(?:__.*)?\.sql$/

export const parseFlywayName = (path: string): Named | undefined => {
  const match = fileName.exec(Path.basename(path).replace(/\.sql$/i, ".sql"))
  if (match === null) return undefined
  const [, kind = "R", digits = "", description = ""] = match
  const version = digits.replaceAll("_", ".").replace(/\b0+(?=\d)|(?:\.0+)+$/g, "")
  return { path, kind: kind as Named["kind"], version, description: description.replaceAll("_", " ") }
}

const inOrder = (named: ReadonlyArray<Named>): readonly [versioned: Array<Named>, repeatable: Array<Named>] => {
  const ofKind = (kind: Named["kind"]): Array<Named> =>
    named
      .filter((file) => file.kind === kind)
      .toSorted((a, b) => naturalOrder(a.version, b.version) || compareText(a.description, b.description))
  const baseline = ofKind("B").slice(-1)
  const versioned = ofKind("V").filter((file) =>
    baseline.every(({ version }) => naturalOrder(file.version, version) > 0)
  )
  versioned.forEach(({ path, version }, i) => {
    const previous = versioned[i - 1]
    if (previous?.version === version) refuse(`${path}: ${previous.path} has version ${version} too`)
  })
  return [[...baseline, ...versioned], ofKind("R")]
}

const escaped = (text: string): string => text.replace(/\W/g, "\\$&")

const substituteWith = ({ placeholders, values }: FlywaySettings, given: Placeholders, schema: string): Substitute => {
  if (values.get("placeholderreplacement") === "false") return ({ text }) => text
  const [prefix, suffix] = [values.get("placeholderprefix") ?? "${", values.get("placeholdersuffix") ?? "}"]
  const pattern = new RegExp(`${escaped(prefix)}([\\w.:-]+?)${escaped(suffix)}`, "g")
  return (script, { database, unset, user }) => {
    const known = new Map([
      ["flyway:defaultschema", schema],
      ["flyway:user", user],
      ["flyway:database", database],
      ["flyway:timestamp", "1970-01-01 00:00:00"],
      ["flyway:filename", Path.basename(script.path)],
      ["flyway:table", values.get("table") ?? "flyway_schema_history"],
      ...placeholders,
      ...Object.entries(given).map(([name, value]) => [name.toLowerCase(), value] as const)
    ])
    return script.text.replace(
      pattern,
      (_, name: string, offset: number) => known.get(name.toLowerCase()) ?? unset(name, placeIn(script, offset))
    )
  }
}

const wantsTransaction = (path: string): boolean =>
  !isFile(`${path}.conf`) || !/^\s*executeInTransaction\s*=\s*false/im.test(readTextFile(`${path}.conf`))

const programsBeside = (folder: string): ReadonlyArray<string> =>
  ["java", "kotlin", "scala"].flatMap((language) => {
    const beside = folder.replace(/(?<=^|[/\\])resources(?=[/\\])/, language)
    return filesUnder(beside)
      .filter((name) => /^(?:V\d[\d_]*|R)__.*\.(?:java|kt|scala)$/.test(Path.basename(name)))
      .map((name) => Path.join(beside, name))
  })

export const flyway: Layout = {
  name: "Flyway",
  locate: (path) => {
    const names = filesUnder(path).filter((name) => isForward(name) && !callbackName.test(Path.basename(name)))
    const own = names.filter((name) => name.includes("__") && parseFlywayName(name) !== undefined)
    return own.length * 2 > names.length ? path : undefined
  },
  merges: true,
  read: (folders, placeholders) => {
    const settings = flywaySettings(folders[0])
    const paths = [...new Set(folders.flatMap((folder) => filesUnder(folder).map((name) => Path.join(folder, name))))]
    const [versioned, repeatable] = inOrder(paths.flatMap((path) => parseFlywayName(path) ?? []))
    const schemas = (settings.values.get("schemas") ?? "").split(",").map((name) => name.trim())
    const schema = settings.values.get("defaultschema") || schemas[0] || "public"
    // One connection, on which Flyway puts back the role and the search path before each script.
    const preamble = ["reset role", `set search_path = ${quoteIdentifier(schema)}, "$user", public`]
    const migration = (path: string): Migration => ({
      scripts: [readScript(path)],
      transaction: settings.values.get("executeintransaction") !== "false" && wantsTransaction(path),
      sameConnection: true,
      preamble
    })
    const callbacks = paths.filter((path) => callbackName.test(Path.basename(path)))
    const on = (...events: ReadonlyArray<string>): ReadonlyArray<Migration> =>
      events.flatMap((event) =>
        callbacks.filter((path) => callbackName.exec(Path.basename(path))![1] === event).map(migration)
      )
    const [beforeEach, afterEach] = [on("beforeEachMigrate"), on("afterEachMigrate")]
    const withCallbacks = ({ path }: Named): Migration => {
      const own = migration(path)
      return { ...own, scripts: [...beforeEach, own, ...afterEach].flatMap(({ scripts }) => scripts) }
    }
    const managed = [...new Set([schema, ...schemas])].filter((name) => name !== "" && name !== "public")
    const setUp = managed.map((name) => `create schema if not exists ${quoteIdentifier(name)}`)
    const used = [...callbacks, ...paths.filter(parseFlywayName)]
    const programs = [...new Set(folders.flatMap(programsBeside))]
    return {
      migrations: [
        { scripts: [], transaction: false, sameConnection: false, preamble: setUp },
        ...on("afterConnect", "beforeMigrate"),
        ...versioned.map(withCallbacks),
        ...on("afterVersioned", "beforeRepeatables"),
        ...repeatable.map(withCallbacks),
        ...on("afterMigrateApplied", "afterMigrate")
      ],
      substitute: substituteWith(settings, placeholders, schema),
      skipped: [...folders.flatMap((folder) => leftOver(folder, used, "Flyway")), ...inCode(programs)],
      unseen: programs.length > 0 ? "a migration that is not SQL" : undefined,
      configuration: [...settings.files, ...paths.filter((path) => path.endsWith(".sql.conf"))]
    }
  }
}
