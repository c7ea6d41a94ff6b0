/** Sqitch: the deploy scripts in the plan's order, each in a psql of its own. */
import * as Path from "node:path"
import { refuse } from "../../internal/core/refusal.ts"
import { folderName, isFile } from "../folders.ts"
import { type Layout, type Placeholders, readScript } from "../plan.ts"
import { readTextFile } from "../textFile.ts"

type Settings = ReadonlyMap<string, string>

/** Git's format, as `section.subsection.key`. Only the keys of variables keep their case. */
const readSettings = (path: string): Settings => {
  const settings = new Map<string, string>()
  let section = ""
  for (const line of isFile(path) ? readTextFile(path).split("\n") : []) {
    const head = /^\s*\[\s*([\w.-]+)(?:\s+"(.*)")?\s*\]/.exec(line)
    const [, key, value] = /^\s*([\w-]+)\s*=((?:"(?:[^"\\]|\\.)*"|[^"#;])*)/.exec(line) ?? []
    if (head !== null) section = [head[1]!.toLowerCase(), ...(head[2] === undefined ? [] : [head[2]])].join(".")
    else if (key !== undefined) {
      const name = section.endsWith("variables") ? key : key.toLowerCase()
      settings.set(`${section}.${name}`, value!.trim().replace(/\\(.)|"/g, "$1"))
    }
  }
  return settings
}

/** The sections that say something of the default target, the strongest last. */
const sectionsOf = (settings: Settings): ReadonlyArray<string> => {
  const target = settings.get("core.target") ?? settings.get("engine.pg.target")
  return ["core", "deploy", "engine.pg", ...(target === undefined ? [] : [`target.${target}`])]
}

const variablesOf = (settings: Settings): Record<string, string> =>
  Object.fromEntries(
    sectionsOf(settings)
      .map((section) => `${section}.variables.`)
      .flatMap((prefix) =>
        [...settings].filter(([key]) => key.startsWith(prefix)).map(([key, value]) => [key.slice(prefix.length), value])
      )
  )

interface Project {
  readonly conf: string
  readonly engine: string
  readonly plan: string
  readonly deploy: string
  /** Where the deploy scripts of reworked changes are. */
  readonly reworked: string
  readonly extension: string
  readonly variables: Placeholders
}

const projectAt = (folder: string): Project => {
  const conf = Path.join(folder, "sqitch.conf")
  const settings = readSettings(conf)
  const setting = (key: string): string | undefined =>
    sectionsOf(settings)
      .map((section) => settings.get(`${section}.${key}`))
      .findLast(Boolean)
  const pathOf = (key: string): string | undefined => {
    const path = setting(key)
    return path === undefined || Path.isAbsolute(path) ? path : Path.join(folder, path)
  }
  const top = pathOf("top_dir") ?? folder
  const deploy = pathOf("deploy_dir") ?? Path.join(top, "deploy")
  const reworked = pathOf("reworked_dir")
  return {
    conf,
    engine: [...settings.keys()].some((key) => key.startsWith("engine.pg.")) ? "pg" : (setting("engine") ?? "pg"),
    plan: pathOf("plan_file") ?? Path.join(top, "sqitch.plan"),
    deploy,
    reworked: pathOf("reworked_deploy_dir") ?? (reworked === undefined ? deploy : Path.join(reworked, "deploy")),
    extension: setting("extension") ?? "sql",
    variables: { registry: setting("registry") ?? "sqitch", ...variablesOf(settings) }
  }
}

interface Entry {
  /** Of a change, or of a tag with its `@`. */
  readonly name: string
  readonly line: number
}

const readPlan = (path: string): ReadonlyArray<Entry> =>
  readTextFile(path)
    .split("\n")
    .flatMap((text, i) => {
      const name = /^\s*\+?\s*([^\s%#][^\s[#]*)/.exec(text)?.[1]
      return name === undefined ? [] : [{ name, line: i + 1 }]
    })

/** A requirement such as `[billing:tables]` names a project that is deployed by itself. */
const otherProject = (plan: string): string | undefined => {
  const own = /^%\s*project\s*=\s*(\S+)/m.exec(plan)?.[1]
  const required = Array.from(plan.matchAll(/^[^%#[\n]*\[(.*?)\]/gm), ([, names]) => names!).join(" ")
  const other = required.match(/(?<![^\s])[^\s:!]+(?=:)/g)?.find((name) => name !== own)
  return other && `the Sqitch project ${other}`
}

export const sqitch: Layout = {
  name: "Sqitch",
  locate: (path) => {
    const isPart = isFile(path) ? /^sqitch\.(?:plan|conf)$/.test(Path.basename(path)) : folderName(path) === "deploy"
    const folder = isPart ? Path.join(path, "..") : path
    if (isFile(folder, "sqitch.conf")) return isFile(projectAt(folder).plan) ? folder : undefined
    if (!isFile(folder, "sqitch.plan")) return undefined
    const parent = Path.join(folder, "..")
    return Path.relative(projectAt(parent).plan, Path.join(folder, "sqitch.plan")) === "" ? parent : folder
  },
  read: ([folder], placeholders) => {
    const { conf, deploy, engine, extension, plan, reworked, variables } = projectAt(folder)
    if (engine !== "pg") refuse(`${conf}: these migrations are for ${engine}, not PostgreSQL`)
    const entries = readPlan(plan)
    /** A change that is reworked later has its script under one of the tags in between. */
    const scriptOf = ({ line, name }: Entry, index: number): string => {
      const again = entries.findIndex((entry, i) => i > index && entry.name === name)
      const tags = again < 0 ? [] : entries.slice(index, again).filter((entry) => entry.name.startsWith("@"))
      const paths =
        tags.length === 0
          ? [Path.join(deploy, `${name}.${extension}`)]
          : tags.map((tag) => Path.join(reworked, `${name}${tag.name}.${extension}`)).toReversed()
      return paths.find((path) => isFile(path)) ?? refuse(`${plan}:${line}: there is no ${paths[0]}`)
    }
    return {
      migrations: entries
        .flatMap((entry, i) => (entry.name.startsWith("@") ? [] : [readScript(scriptOf(entry, i))]))
        .map((script) => ({
          scripts: [script],
          transaction: false,
          sameConnection: false,
          preamble: ["discard temp"]
        })),
      variables: { ...variables, ...placeholders },
      unseen: otherProject(readTextFile(plan)),
      configuration: [conf, plan]
    }
  }
}
