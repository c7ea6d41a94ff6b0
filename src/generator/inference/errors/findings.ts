/** Which class a failure belongs to, and the record of where each is raised and what could not be typed. */
import type { Registry } from "../../../internal/catalog/registry.ts"
import { groupBy } from "../../../internal/core/records.ts"
import { displayName } from "../../../internal/text/identifiers.ts"
import { suggest } from "../../../internal/text/names.ts"
import type { ConstraintName } from "./constraints.ts"
import { codeOf, exceptionOf, type Failure, plainCode } from "./failure.ts"
import { closed, hasComputedName, isOpen, isTelling, templateOf, type Text } from "./text.ts"

/** What a class matches. Its key is stored in users' `names.json`, so the form of a key never changes. */
export type Identity = { readonly key: string } & (
  | { readonly kind: "exception"; readonly name: string }
  | { readonly kind: "message"; readonly text: Text }
  | { readonly kind: "code"; readonly code: string }
  | { readonly kind: "constraint"; readonly constraint: ConstraintName }
)

export const exceptionIdentity = (name: string): Identity => ({ kind: "exception", key: `exception ${name}`, name })

/** The violation of a domain's check names no table, so those of one name are one class. */
const constraintKey = ({ kind, name, owner, schema }: ConstraintName): string =>
  kind === "domain" ? `domain check ${name}` : `constraint ${displayName({ schema, name: owner })} ${name}`

export interface Untyped {
  readonly routine: string
  readonly reason: string
  /** Without one, it is something that cannot be seen at all. */
  readonly failure?: Failure
}

export class Findings {
  /** The routines that raise each class, by its key. */
  readonly sites = new Map<string, Set<string>>()
  readonly untyped: Array<Untyped> = []
  readonly warnings = new Set<string>()
  /** The routines with a `@throws`, which stands for whatever cannot be seen in them. */
  readonly declaring = new Set<string>()
  private readonly registry: Registry
  private readonly registered: ReadonlyMap<string | null | undefined, ReadonlyArray<{ readonly name: string }>>

  constructor(registry: Registry) {
    this.registry = registry
    this.registered = groupBy(registry.values(), ({ sqlstate }) => (sqlstate === plainCode ? null : sqlstate))
  }

  isRegisteredCode(code: string): boolean {
    return this.registered.has(code)
  }

  /** In the order in which errors are matched. There are several only where registered exceptions share a code. */
  identitiesOf(failure: Failure): ReadonlyArray<Identity> {
    const { constraint, message } = failure
    const name = exceptionOf(failure)
    if (name !== undefined) return [exceptionIdentity(name)]
    if (constraint) return [{ kind: "constraint", key: constraintKey(constraint), constraint }]
    if (message && isTelling(message))
      return [{ kind: "message", key: `message ${templateOf(message)}`, text: closed(message) }]
    const code = codeOf(failure, this.registry)
    if (code === undefined || (code === plainCode && message)) return []
    const registered = this.registered.get(code)?.map((one) => exceptionIdentity(one.name))
    return registered ?? [{ kind: "code", key: `code ${code}`, code }]
  }

  /** Whether no caller can change its class any more. */
  isSettled(failure: Failure): boolean {
    const { code = null, message = null } = failure
    if (exceptionOf(failure) !== undefined || (message && isTelling(message) && !isOpen(message))) return true
    return !isOpen(message) && !isOpen(code)
  }

  /** `routine` is where the failure got its class, or turned out to have none. */
  note(failure: Failure, routine: string, reason?: string): void {
    if (!this.isSettled(failure)) return
    const identities = this.identitiesOf(failure)
    for (const { key } of identities) this.sites.set(key, (this.sites.get(key) ?? new Set()).add(routine))
    const computed = !failure.message ? "SQLSTATE" : hasComputedName(failure.message) ? "name" : "message"
    if (identities.length === 0)
      this.untyped.push({ routine, reason: reason ?? `raises a computed ${computed}`, failure })
  }

  /** For a name that is given to `exceptable.raise`. */
  checkRegistered(name: string | undefined, routine: string): void {
    if (name === undefined || this.registry.has(name)) return
    this.warnings.add(
      `${routine} raises "${name}", which is not registered.${suggest(name, [...this.registry.keys()])}`
    )
  }
}
