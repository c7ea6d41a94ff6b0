/** Gathers the failures that reach callables into the classes to declare. */
import { ancestorsIn, type Registry } from "../../../internal/catalog/registry.ts"
import { conditionOfCode } from "../../../internal/text/conditions.ts"
import { displayName } from "../../../internal/text/identifiers.ts"
import { compareText } from "../../../internal/text/strings.ts"
import type { Arrival } from "./arrivals.ts"
import type { ConstraintName } from "./constraints.ts"
import { codeOf, plainCode } from "./failure.ts"
import { type ClassField, fieldsOf } from "./fields.ts"
import { exceptionIdentity, type Findings, type Identity } from "./findings.ts"
import { wantedNames } from "./naming.ts"
import { templateOf } from "./text.ts"
import { violationCodes } from "./violations.ts"

export interface ErrorClass {
  readonly key: string
  /** The names to try, in order. */
  readonly wanted: ReadonlyArray<string>
  /** The exception's name in SQL. Any other class is tagged with its name in TypeScript. */
  readonly exception?: string | undefined
  readonly code?: string | undefined
  readonly message?: string | undefined
  readonly constraint?: string | undefined
  readonly table?: string | undefined
  readonly fields: ReadonlyArray<ClassField>
  /** The key of its parent. */
  readonly parent?: string | undefined
  readonly description?: string | undefined
  readonly doc: string
}

const maxSites = 6

/** In a code span, an editor takes nothing for a tag or for Markdown. */
const asCode = (text: string): string => `\`${text.replaceAll("`", "'").replace(/\s+/g, " ").trim()}\``

const sitesOf = ({ key }: Identity, { sites }: Findings): ReadonlyArray<string> =>
  [
    ...new Set([...(sites.get(key) ?? [])].map((signature) => signature.replace(/\((?:[^"()]|"[^"]*")*\)$/, "")))
  ].toSorted(compareText)

const describeSites = (sites: ReadonlyArray<string>, message: string | undefined): string => {
  const shown = sites.slice(0, maxSites).map(asCode)
  if (sites.length > maxSites) shown.push(`${sites.length - maxSites} more`)
  return sites.length === 0
    ? ""
    : `${message?.trim() ? `${asCode(message)}, raised` : "Raised"} by ${shown.slice(0, -1).join(", ")}${shown.length > 1 ? " and " : ""}${shown.at(-1)}.`
}

const describeConstraint = ({ columns, kind, name, owner, schema }: ConstraintName): string => {
  const place = displayName({ schema, name: owner }) + (columns.length > 0 ? ` (${columns.join(", ")})` : "")
  return kind === "domain"
    ? `A violation of the check ${asCode(name)} of the domain ${asCode(place)}.`
    : `A violation of the ${kind} constraint ${asCode(name)} on ${asCode(place)}.`
}

const matching = ({ failures, identity }: Arrival, registry: Registry): Partial<ErrorClass> => {
  switch (identity.kind) {
    case "exception": {
      const { description, parent, sqlstate } = registry.get(identity.name) ?? {}
      return {
        exception: identity.name,
        code: sqlstate && sqlstate !== plainCode ? sqlstate : undefined,
        parent: parent ? exceptionIdentity(parent).key : undefined,
        description: description || undefined
      }
    }
    case "code":
      return { code: identity.code }
    case "message": {
      // The code keeps a template such as `% does not exist` from matching the server's own errors.
      const [code, other] = new Set(failures.map((failure) => codeOf(failure, registry) ?? ""))
      return { message: templateOf(identity.text), code: (other === undefined && code) || undefined }
    }
    case "constraint": {
      const { kind, name, owner, schema } = identity.constraint
      return kind === "domain"
        ? { constraint: name, code: violationCodes.domain }
        : { constraint: name, table: displayName({ schema, name: owner }) }
    }
  }
}

/** Every registered exception is a class too. They are in the order of their names, but each after its parent. */
export const classesOf = (
  reached: ReadonlyMap<string, Arrival>,
  registry: Registry,
  findings: Findings
): ReadonlyArray<ErrorClass> => {
  const unreached = [...registry.keys()].map(exceptionIdentity).filter(({ key }) => !reached.has(key))
  const all = [...reached.values(), ...unreached.map((identity) => ({ identity, failures: [], mimicked: false }))]
    .toSorted((a, b) => compareText(a.identity.key, b.identity.key))
    .map((arrival) => {
      const sites = sitesOf(arrival.identity, findings)
      return { ...arrival, sites, routine: sites[0]?.replace(/^.*\/|\.sql(?::\d+)+$|^[^./]*\.(?!sql:)/g, "") ?? "" }
    })
  const wanted = wantedNames(all.filter(({ identity }) => identity.kind !== "exception"))

  const classes = new Map(
    all.map((arrival): [string, ErrorClass] => {
      const { failures, identity, mimicked, sites } = arrival
      const options = matching(arrival, registry)
      // The server's own errors have the standard codes too, and no fields.
      const isShared = mimicked || (options.message === undefined && conditionOfCode.has(options.code ?? ""))
      const about = identity.kind === "constraint" ? describeConstraint(identity.constraint) : options.description
      const fields = fieldsOf([...failures.map(({ detail }) => detail), ...(isShared ? [null] : [])])
      const doc = [about, describeSites(sites, options.message)].filter(Boolean).join("\n\n")
      const { key } = identity
      return [key, { ...options, key, wanted: wanted.get(arrival) ?? [options.exception!], fields, doc }]
    })
  )
  const ancestorsOf = ({ exception }: ErrorClass): ReadonlyArray<ErrorClass> =>
    ancestorsIn(registry, exception ?? "").flatMap((name) => classes.get(exceptionIdentity(name).key) ?? [])
  const sorted = [...classes.values()].toSorted((a, b) => compareText(a.wanted[0]!, b.wanted[0]!))
  return [...new Set(sorted.flatMap((one) => [one, ...ancestorsOf(one)].toReversed()))]
}
