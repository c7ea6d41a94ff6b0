/** Gathers the failures that reach callables into the classes to declare. */
import { ancestorsIn, type Registry } from "../../../internal/catalog/registry.ts"
import { conditionOfCode } from "../../../internal/text/conditions.ts"
import { displayName } from "../../../internal/text/identifiers.ts"
import { compareText } from "../../../internal/text/strings.ts"
import type { ConstraintName } from "./constraints.ts"
import { codeOf, type Failure, plainCode } from "./failure.ts"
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

/** All that arrives as one class. */
export interface Arrivals {
  readonly identity: Identity
  readonly failures: Array<Failure>
  /** A callable that lists it also raises something computed, which may look like it. */
  mimicked: boolean
}

const maxSites = 6

const sitesOf = ({ key }: Identity, { sites }: Findings): ReadonlyArray<string> =>
  [
    ...new Set([...(sites.get(key) ?? [])].map((signature) => signature.replace(/\((?:[^"()]|"[^"]*")*\)$/, "")))
  ].toSorted(compareText)

const describeSites = (sites: ReadonlyArray<string>): string => {
  const shown = sites.slice(0, maxSites).map((site) => `\`${site}\``)
  if (sites.length > maxSites) shown.push(`${sites.length - maxSites} more`)
  return sites.length === 0
    ? ""
    : `Raised by ${shown.slice(0, -1).join(", ")}${shown.length > 1 ? " and " : ""}${shown.at(-1)}.`
}

const describeConstraint = ({ kind, name, owner, schema }: ConstraintName): string =>
  `A violation of the ${kind === "domain" ? "check" : kind} constraint \`${name}\` on ` +
  `${kind === "domain" ? "the domain " : ""}\`${displayName({ schema, name: owner })}\`.`

const matching = ({ failures, identity }: Arrivals, registry: Registry): Partial<ErrorClass> => {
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
  reached: ReadonlyMap<string, Arrivals>,
  registry: Registry,
  findings: Findings
): ReadonlyArray<ErrorClass> => {
  const unreached = [...registry.keys()].map(exceptionIdentity).filter(({ key }) => !reached.has(key))
  const all = [...reached.values(), ...unreached.map((identity) => ({ identity, failures: [], mimicked: false }))]
    .toSorted((a, b) => compareText(a.identity.key, b.identity.key))
    .map((arrivals) => {
      const sites = sitesOf(arrivals.identity, findings)
      return { ...arrivals, sites, routine: sites[0]?.replace(/^[^./]*\.|\.sql:\d+$/g, "") ?? "" }
    })
  const wanted = wantedNames(all.filter(({ identity }) => identity.kind !== "exception"))

  const classes = new Map(
    all.map((arrivals): [string, ErrorClass] => {
      const { failures, identity, mimicked, sites } = arrivals
      const options = matching(arrivals, registry)
      // The server's own errors have the standard codes too, and no fields.
      const isShared = mimicked || (options.message === undefined && conditionOfCode.has(options.code ?? ""))
      const about = identity.kind === "constraint" ? describeConstraint(identity.constraint) : options.description
      const fields = fieldsOf([...failures.map(({ detail }) => detail), ...(isShared ? [null] : [])])
      const doc = [about, describeSites(sites)].filter(Boolean).join("\n\n")
      const { key } = identity
      return [key, { ...options, key, wanted: wanted.get(arrivals) ?? [options.exception!], fields, doc }]
    })
  )
  const ancestorsOf = ({ exception }: ErrorClass): ReadonlyArray<ErrorClass> =>
    ancestorsIn(registry, exception ?? "").flatMap((name) => classes.get(exceptionIdentity(name).key) ?? [])
  const sorted = [...classes.values()].toSorted((a, b) => compareText(a.wanted[0]!, b.wanted[0]!))
  return [...new Set(sorted.flatMap((one) => [one, ...ancestorsOf(one)].toReversed()))]
}
