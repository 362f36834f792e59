"""The features that models are composed from. Each takes a draft, and draws its own variant.

Every formula is defined wherever its choice is feasible, and every value function is continuous: a jump in V
has no error bound in terms of the grid sizes.
"""

from dataclasses import replace

import numpy as np

from generality.formulas import group
from generality.operators import Aggregate, BranchMax, Control, Weighted
from generality.spaces import NONNEGATIVE, POSITIVE, REAL, Finite, Interval, Shock, integers, labels, numbers

DEBT_CAPACITY = 12  # more than any model's future income


def shifter(draft, quantity):
    """A factor near 1 that depends on the quantity."""
    return draft.world.shifters[quantity].format(draft[quantity])


def effect(draft, channel):
    """The factors of the quantities that act through a channel, as a prefix for a product."""
    return "".join(f"{shifter(draft, quantity)}*" for quantity in draft.world.channels.get(channel, ()))


def risk(draft):
    """A positive shock with a mean near 1."""
    world = draft.world
    name = world.fresh("e")
    law = world.pick("law", "Normal", "LogNormal", "Uniform", "Bernoulli", "Distribution", "vector")
    if law == "vector" and draft.has_vector_law():
        law = "Bernoulli"
    sd = world.number(0.1, 0.25)
    varies = law in ("Normal", "LogNormal", "Uniform", "Bernoulli") and world.channels.get("risk")
    if varies:
        world.note("state-dependent law")
        sd += "*" + world.shifters[varies[0]].format(draft.known(varies[0]))
    if law == "Bernoulli":
        return f"(1.1 - 0.5*{draft.draw(Shock({name: numbers(0, 1)}, law, (sd,), 2))})"
    if law == "Distribution":
        chances = world.rng.choice([[0.3, 0.5, 0.2], [0.1, 0.6, 0.3], [0, 0.7, 0.3]])
        return draft.draw(
            Shock({name: numbers(0.6, 1, 1.4)}, law, (world.array(chances),), 3, chances=chances)
        )
    if law == "vector":
        other, covariance = world.fresh("e"), world.rng.choice([-0.008, 0.005])
        arguments = (world.array([0, -0.01]), world.array([[0.01, covariance], [covariance, 0.02]]))
        draft.draw(Shock({name: REAL, other: POSITIVE}, "Normal", arguments, world.nodes(9), "gauss-hermite"))
        return f"((1 + {name})*{other})"
    if law == "Uniform":
        rule, ends = world.pick("rule", "gauss-legendre", "equiprobable"), (f"1 - {sd}", f"1.1 + {sd}")
        return draft.draw(Shock({name: POSITIVE}, law, ends, world.nodes(2), rule))
    rule = world.pick("rule", "", "gauss-hermite", "" if varies else "equiprobable")
    count = world.nodes(world.rng.choice([2, 4])) if rule else world.model.settings["n_nodes"]
    draft.draw(Shock({name: REAL if law == "Normal" else POSITIVE}, law, (f"-({sd})^2/2", sd), count, rule))
    return f"exp({name})" if law == "Normal" else name


def taste_scale(world):
    return world.number(0.1, 0.5) if world.pick("finite choice", "hard", "taste shocks") != "hard" else ""


def choose(draft, domain, bracket=(), scale=""):
    if isinstance(domain, Interval):
        bracket = bracket or (domain.low, domain.high)
    draft.controls.append(Control(draft.world.fresh("u"), domain, bracket, scale))
    return draft.controls[-1].name


def pay(draft, cost, lumpy=False):
    """Takes a cost from cash, or from the reward where there is no cash."""
    if not draft.has_cash:
        draft.rewards.append(f"-{group(cost)}")
    elif lumpy and not (draft.world.shuns_zero and draft.lives_on_cash):
        draft["w"] = f"{draft['w']}/(1 + {cost})"  # an option that becomes affordable would make V jump
    else:
        draft["w"] = f"{draft['w']} - {group(cost)}"


def income(draft):
    world = draft.world
    draft.begin_move(of_wealth=True)
    assets, rate = draft["w"], world.number(1.0, 1.06)
    form = world.pick(
        "return", "linear", "linear", "linear", "kinked", *(() if world.is_natural else ("concave",))
    )
    gross = {
        "linear": f"{rate}*{assets}",
        "kinked": world.rng.choice(
            [f"{rate}*{assets} - 0.2*max({assets} - 0.5, 0)", f"ifelse({assets} < 0, 1.2, {rate})*{assets}"]
        ),
        "concave": f"0.6*{assets} + 0.8*({assets} + 0.3)^{world.number(0.3, 0.6)}",
    }[form]
    if world.channels.get("return"):
        gross = f"(0.8 + {effect(draft, 'return')}0.2)*({gross})"
    if world.has_wage:
        gross += f" + {effect(draft, 'income')}{world.number(0.7, 1.1)}" + (
            f"*{risk(draft)}" if world.chance(0.5) else ""
        )
    if not world.is_natural and world.feature("income floor", 0.12):
        gross = f"max({gross}, {world.number(0.9, 1.3)})"
    draft.current["w"] = replace(world.cash, name=gross)
    draft.has_cash = True


def labour(draft):
    world = draft.world
    draft.begin_choice(of_wealth=True)
    hours = choose(draft, Interval(world.rng.choice(["0", "0.3"]), world.number(0.6, 1.2)))
    draft["w"] = f"{draft['w']} + {effect(draft, 'income')}{world.number(0.5, 1)}*{hours}"
    power = world.number(1.6, 3)
    draft.rewards.append(f"-{world.number(0.4, 1.2)}*{hours}^{power}/{power}")


def treat(draft):
    """A finite choice that leaves no trace but its cost."""
    world = draft.world
    draft.begin_choice(of_wealth=True, discrete=True)
    size = choose(
        draft,
        world.rng.choice(
            [numbers(0, 1), numbers(0, 0.5, 1.5), Finite("linspace(0, 2, 9)", tuple(np.linspace(0, 2, 9)))]
        ),
        scale=taste_scale(world),
    )
    pay(draft, f"{world.number(0.2, 0.5)}*{size}", lumpy=True)
    draft.rewards.append(f"{world.number(0.2, 0.7)}*log(1 + {size})")


def hobby(draft):
    """A continuous choice that touches no state, with two peaks."""
    world = draft.world
    draft.begin_choice()
    x = choose(draft, Interval("-1.5", world.rng.choice(["0.8", "1.5"])))
    draft.rewards.append(
        f"-0.5*({x}^2 - 1)^2 + ({effect(draft, 'reward')}0.3 - {world.number(0.2, 0.4)})*{x}"
    )


def felicity(draft, c, saved):
    world = draft.world
    if world.utility == "CARA":
        return f"-exp(-{world.number(0.8, 1.5)}*{c})"
    if world.utility == "log":
        body = "log({0})"
    elif world.utility == "CRRA":
        body = world.rng.choice(["{0}^(1 - rho)/(1 - rho)", "({0}^(1 - rho) - 1)/(1 - rho)"])
    elif world.utility == "no closed inverse":
        body = world.rng.choice(["log({0}) - 0.3/{0}", "log({0}) + 0.5*sqrt({0})"])
    elif world.utility == "non-concave":
        body = f"log({{0}}) + 0.25*tanh(4*({{0}} - {world.number(0.9, 1.6)}))"
    else:
        return f"log({c}) + {world.number(0.1, 0.4)}*log(1 + {saved}^2)"
    if world.chance(0.5):
        return body.format(c)
    draft.stage.functions["felicity"] = ("amount", body.format("amount"))
    return f"felicity({c})"


def spend(draft):
    """Chooses consumption or savings. Returns the two as formulas."""
    world = draft.world
    cash, limit = draft["w"], world.limit
    lowest = str(-DEBT_CAPACITY) if limit is None else limit
    if world.feature("control is the next asset", 0.2):
        is_boxed = (
            limit is not None
            and draft.only_states_in(cash)
            and world.feature("state-dependent interval", 0.5)
        )
        saved = choose(draft, Interval(limit or "-inf", cash if is_boxed else "inf"), (lowest, cash))
        c = draft.stage.definitions["spent"] = f"{cash} - {saved}"
        if not is_boxed:
            draft.stage.constraints.append(("0", c))
        return group(c), saved
    budget = world.pick("budget", *["linear"] * 5, "nonlinear", "kinked")
    most = f"{cash} - {group(lowest)}"
    bound = "none" if limit is None else world.pick("limit by", "domain", "domain", "constraint", "interval")
    domain = NONNEGATIVE if world.utility == "CARA" else POSITIVE
    if bound == "interval" and budget == "linear" and draft.only_states_in(cash):
        domain, bound = replace(domain, high=most), "none"
    c = choose(draft, domain, ("0", most))
    extra = {"linear": "", "nonlinear": f" - 0.1*{c}^2", "kinked": f" - 0.3*max({c} - 1, 0)"}[budget]
    saved = f"{cash} - {c}{extra}"
    if bound == "domain":
        draft.is_sealed = True
    elif bound != "none":
        draft.stage.constraints.append((limit, saved))
    if world.feature("cap on consumption", 0.08):
        draft.stage.constraints.append((c, f"{effect(draft, 'taste')}{world.number(1.1, 1.6)}"))
    return c, saved


def consume(draft):
    world = draft.world
    draft.begin_choice(of_wealth=True, cut=0.3)
    c, saved = spend(draft)
    draft.current["w"] = replace(world.savings_after_choice, name=saved)
    draft.has_cash = False
    for quantity in world.habits:
        draft[quantity] = f"0.6*{draft[quantity]} + 0.8*{c}/(1 + {c})"
    c = "spent" if draft.stage.definitions else c
    taste = effect(draft, "taste")
    if world.is_recursive:
        draft.utility = f"((1 - beta)*({taste}{c})^psi + beta*{{0}}^psi)^(1/psi)"
    else:
        factor = f"beta*(1 - 0.1*{c}/(1 + {c}))" if world.feature("endogenous discounting", 0.08) else "beta"
        draft.utility = f"{taste}({felicity(draft, c, group(saved))}) + {factor}*{{0}}"
    collect(draft)


def wait(draft):
    """Discounts, in a model without wealth."""
    draft.begin_choice()
    draft.utility = "beta*{0}"
    collect(draft)


def collect(draft):
    if draft.world.channels.get("reward"):
        draft.rewards.append(f"{draft.world.number(0.5, 1.5)}*log({effect(draft, 'reward')}1.2)")
    if "g" in draft:
        draft.rewards.append(
            f"{effect(draft, 'taste')}{draft.world.number(0.2, 0.4)}*sqrt({draft.drop('g')})"
        )


def signal(draft):
    """A stage with no state at all. What it chooses or draws is felt later."""
    world = draft.world
    draft.cut()
    draft.begin_choice()
    domain = integers(0, 2)
    if world.chance(0.5):
        level = choose(draft, domain, scale=taste_scale(world))
        draft.rewards.append(f"-{world.number(0.1, 0.3)}*{level}")
    else:
        chances = [0.2, 0.5, 0.3]
        level = draft.draw(
            Shock({world.fresh("e"): domain}, "Distribution", (world.array(chances),), 3, chances=chances)
        )
    draft.create("g", level, domain)
    draft.cut()


def portfolio(draft):
    world = draft.world
    kind = world.pick("portfolio", "continuous", "continuous", "finite", "args", "args, no risk")
    draft.begin_choice(of_wealth=True, discrete=kind != "continuous")
    options = world.rng.choice([numbers(0, 0.5, 1), numbers(0, 1)])
    if kind == "continuous":
        share = choose(draft, Interval("0", "1"))
    elif kind == "finite":
        share = choose(draft, options, scale=taste_scale(world))
    else:
        share = draft.choose_by_aggregate(
            options, world.pick("kernel", "", "softmax", "probit"), world.number(0.05, 0.2)
        )
    gain = world.number(1.02, 1.1) + ("" if kind == "args, no risk" else f"*{risk(draft)}")
    assets = draft["w"] if world.limit in ("0", None) else f"({draft['w']} - ({world.limit}))"
    draft["w"] = f"{draft['w']} + {assets}*{share}*({gain} - 1)"


def drift(draft, quantity):
    """A continuous state in [0, 2] that nobody controls."""
    world = draft.world
    draft.begin_move()
    x, form = draft[quantity], world.pick("drift", "decay", "reverting", "clamped walk")
    if form == "decay":
        draft[quantity] = f"{world.number(0.6, 0.9)}*{x} + 0.1"
    elif form == "reverting":
        draft[quantity] = f"{world.number(0.4, 0.6)}*{x} + 0.8*tanh(0.6*{risk(draft)})"
    else:
        draft[quantity] = f"min(max({x}*{risk(draft)}, 0.2), 2)"


def invest(draft, quantity):
    """A continuous state in [0, 2] that is bought."""
    world = draft.world
    draft.begin_choice(of_wealth=draft.has_cash)
    kept = f"{world.number(0.7, 0.9)}*{draft[quantity]}"
    if world.feature("state-dependent interval", 0.5):
        level = choose(draft, Interval(kept, f"min({draft[quantity]} + 0.5, 2)"))
        bought = f"({level} - {kept})"
    else:
        bought = choose(draft, NONNEGATIVE, ("0", f"2 - {kept}"))
        level = f"{kept} + {bought}"
    draft[quantity] = level
    pay(draft, f"{world.number(0.05, 0.25)}*{bought} + {world.number(0.1, 0.4)}*{bought}^2")


def chain(draft, quantity):
    world = draft.world
    draft.begin_move()
    given, shock = draft.known(quantity), world.chains[quantity]
    arguments = (f"{shock.arguments[0]}[{given}]",) if shock.law == "Categorical" else shock.arguments
    draft[quantity] = draft.draw(
        replace(
            shock, domains={world.fresh("e"): draft.field(quantity).domain}, arguments=arguments, given=given
        )
    )


def stock(draft, quantity):
    """A finite state that is renewed, or set outright at a cost."""
    world = draft.world
    draft.begin_choice(of_wealth=draft.has_cash, discrete=True)
    level, domain = draft[quantity], draft.field(quantity).domain
    top = domain.values[-1]
    if world.pick("stock", "renewed", "chosen") == "chosen":
        target = choose(draft, domain, scale=taste_scale(world))
        pay(
            draft,
            f"{world.number(0.05, 0.2)}*({target} != {level}) + {0.3 / top:.3f}*max({target} - {level}, 0)",
            lumpy=True,
        )
        draft[quantity] = target
        return
    keep, renew = world.new_labels(2)
    action = choose(draft, labels(keep, renew), scale=taste_scale(world))
    pay(draft, f"{world.number(0.15, 0.5)}*({action} == {renew})", lumpy=True)
    wear = (
        draft.draw(Shock({world.fresh("e"): numbers(0, 1)}, "Bernoulli", (world.number(0.3, 0.7),), 2))
        if world.chance(0.5)
        else "1"
    )
    draft[quantity] = f"ifelse({action} == {keep}, max({level} - {wear}, 0), {top})"


def weights(draft, kind, count):
    world = draft.world
    first = world.number(0.3, 0.9)
    if kind == "weights set by a control":
        first = choose(draft, Interval("0", "1"))
        draft.rewards.append(f"-{world.number(0.3, 1)}*{first}^2")
    elif world.anchor and world.feature("state-dependent weights", 0.4):
        first = f"{first}*(0.6 + 0.4*tanh({draft[world.anchor]}))"
    return [first, f"1 - {first}"] if count == 2 else [first, f"0.4*(1 - {first})", f"0.6*(1 - {first})"]


def branch(draft):
    """Returns a draft for each branch that lives on."""
    world = draft.world
    kind = world.pick(
        "branching", "max", "max", "log-sum-exp", "weights", "weights set by a control", "AGGREGATE"
    )
    if draft.is_in_branch:
        world.note("nested branching")
    draft.begin_choice(of_wealth=True, discrete=True, cut=0.6)
    options = labels(*world.new_labels(world.rng.choice([2, 2, 2, 3]) if world.anchor else 2))
    has_leaf = not world.anchor or (not world.is_natural and world.feature("leaf", 0.25))
    chances = weights(draft, kind, len(options.values)) if kind.startswith("weights") else None

    def arm(path, position, node):
        if position == 0:
            return node
        path.lives_on_cash &= not has_leaf
        if not world.anchor:
            path.create("prize", "1", numbers(0, 1))
        elif "w" in path and path.has_cash and not chances and world.chance(0.5):
            pay(path, world.number(0.2, 0.5), lumpy=True)
            return path.reward(world.number(0.1, 0.5), node)
        elif "w" in path:
            grant = world.number(0.2, 0.6)
            if (
                position == 1
                and not world.channels.get("risk")
                and world.feature("shock within a branch", 0.15)
            ):
                grant += f"*{risk(path)}"
            path["w"] = f"{path['w']} + {grant}"
        return path.reward(f"-{world.number(0.1, 0.5)}", path.expect(node))

    def combine(parts):
        if chances:
            return Weighted(options.labels, chances, parts)
        if kind == "AGGREGATE":
            return Aggregate(
                options, world.pick("kernel", "", "softmax", "probit"), world.number(0.15, 0.5), parts
            )
        return BranchMax(
            Control(world.fresh("d"), options, scale="" if kind == "max" else world.number(0.1, 0.5)), parts
        )

    arms = draft.fork(options.labels, arm, combine)
    if has_leaf:
        leaf = arms.pop()
        leaf.begin_choice(cut=0)
        leaf.end_life(f"{world.number(0.5, 1.5)}*log(1.3 + {leaf[world.anchor or 'prize']})")
    return arms
