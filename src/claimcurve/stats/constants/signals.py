"""What the suggested modes, the topics, the interactions and the investigations go by."""

from typing import NamedTuple


class SuggestionRules(NamedTuple):
    letters: tuple[int, int] = (3, 5)  # in a run: shorter ones are in every word, and longer ones in no slip
    fewest_notes: int = 30  # with fewer coded ones, the accuracy could not be told to within a fifth
    notes_of_a_mode: int = 3  # so that some are left to learn from when one is held out
    most_modes: int = 100  # each is a fit of its own, and rarer ones are hardly ever the best guess
    most_work: int = 600_000  # notes times modes: a second or two for a fit
    notes: tuple[int, int] = (5000, 10_000)  # to learn from, at least and at most; more add little accuracy
    folds: int = 5  # so each trial has four fifths of the notes, and understates the accuracy a little
    held_out: int = 1000  # notes, which tell the accuracy to within 3%; no more folds are tried
    least_accuracy: float = 0.5  # under it, most suggestions would be wrong
    sure: float = 0.8  # the chance for which the accuracy is also given apart
    penalty: float = 0.25  # the machine's C: notes are short and their codes noisy, so it is held back
    tolerance: float = 0.01  # of its fit, which moves no guess
    prior_notes: float = 3  # of the usual mix of modes, added to each run's own, so that one note proves little
    least_shift: float = 0.03  # in nats; a run that tells nothing alone may still do so with others
    score_bands: tuple[float, ...] = (0, 0.01, 0.05, 0.2)  # quantiles of the held-out scores; foreign notes lie low
    chance_sds: float = 3  # by which a band may be fuller than usual before its chances are lowered
    least_familiar: float = 0.2  # of a band's notes; where fewer can be of a coded mode, none gets a suggestion
    calibration_penalty: float = 10  # so weak that a few hundred notes overrule it


class TopicRules(NamedTuple):
    """Of the search for phrases that are rising. Wording drifts, and a sound fleet must raise no alert."""

    share_of_level: float = 0.25  # of the false alerts that are allowed; the other kinds use under half of theirs
    most_read: int = 200_000  # notes that are searched; beyond it they are sampled, which bounds the time,
    favour: float = 10  # and this much more often where a new fault shows first: under a catch-all,
    lately: tuple[int, int] = (6, 12)  # or in these last months of failure, or of build
    fewest_claims: int = 5  # with a phrase: fewer can hardly pass the threshold
    fewest_alone: int = 20  # of a topic, with no units and no other product: fewer cannot show what they replaced
    least_ratio: float = 2.0  # habits of writing move a phrase's share by less all the time
    wording_sd: float = 0.1  # the least drift of a phrase's log share that is in control
    outright: float = 4  # times its usual odds: a phrase that moves by more has come or gone, and has not drifted
    stem: int = 4  # letters that two forms of a word share at least,
    endings: tuple[int, int] = (2, 3)  # and those that each may have beyond them: chafed and chafing
    slip_letters: int = 5  # in a shorter word, one letter makes another word,
    slip_rarity: float = 5  # and a slip is this many times rarer than the word that was meant
    stop_share: float = 0.1  # of the other notes: a word in more says nothing, and is left out of a topic's name
    most_notes: float = 0.3  # of a quarter's; a word in more may be part of a form, and its pairs are not searched
    claims_of_a_stratum: int = 30  # rarer modes are compared as one
    age_edges: tuple[int, ...] = (1, 3, 6, 12, 18, 24, 30, 36, 48, 60, 84, 120)  # months: words differ by age
    months: int = 60  # the latest, in which a rise may begin
    long_past: int = 12  # months since a spell ended, for it to be no news
    spells: tuple[int, ...] = (1, 2, 3, 6)  # months that are tried for a phrase; its topic gets the best of any length
    screen_score: float = 3.0  # a rough standard score under it cannot become an alert
    most_seeds: int = 40  # phrases that are followed up in one scope, the strongest first
    most_grown: int = 2_000_000  # notes times the topics that gather further phrases; later ones keep their first
    most_phrases: int = 15  # in one topic
    kin_p: float = 0.01  # of a further phrase's rise in the topic's months, or a further product's
    kin_overlap: float = 0.2  # of that phrase's claims there, those that the topic must have already
    kin_ratio: float = 3.0  # of the claims that it adds, over those expected: two in three are then the fault's
    most_synonyms: int = 20  # phrases that are tried as other words for a topic, though they share no claim with it
    synonym_ratio: float = 8  # of such a phrase's rise: it must be all but new,
    synonym_p: float = 0.1  # and beyond chance, for all that are tried together; a wrong one adds only a few claims
    same_start: int = 2  # months between two topics of one code, for them to be one fault in other words,
    like_size: float = 8  # if neither has this many times the other's claims,
    same_cost_p: float = 0.01  # unless their claims' costs differ so clearly
    large: int = 100  # claims of a phrase that rises by date, for its codes' count to be tested before it is followed
    host_share: float = 0.1  # of a topic's claims, for a code to be among those whose count must have risen
    confirm_p: float = 1e-3  # of that rise, and of each other second test: wording changes a few times a year
    gone: float = 0.15  # of the claims that a phrase would have had: with no more, it has gone out of use,
    like_loss: float = 2.5  # and where a topic has as many to within this factor, it has taken its place
    by_build_ratio: float = 5  # in its builds over the others of the same dates; age alone seldom makes so much
    bunching: float = 2.5  # times the chance that two claims share a dealer, for a topic to follow the dealers,
    few_dealers: float = 0.08  # where that chance is at least this: about a dozen dealers or fewer
    spread: float = 1.5  # the same for modes: a topic under it is written on claims of every kind


class CornerRules(NamedTuple):
    """Of the interactions, and of the parts that are scanned over all their products."""

    share_of_level: float = 0.25  # as for the topics, and again for the shared parts
    fewest_claims: int = 12  # of a part in all products: four cells need a few each
    least_ratio: float = 1.5  # in a real fleet, no two effects multiply exactly
    least_variance: float = 1  # of a corner's count: with so much it is tested, however much of the mode it has
    own_effects: int = 50  # claims, for a product to have effects of its own; thinner ones share theirs,
    most_classes: int = 3  # and so do all but the largest few
    most_cells: int = 20_000  # of one product; beyond it, builds go by quarter, and then the widest column is dropped
    most_corners: int = 3  # in one mode
    above_both_p: float = 0.01  # against each of its two values alone, or else the opposite corner is just low
    left_over_score: float = 3.5  # of a weaker alert's excess, once the corner's is taken off, for it to stay
    screen_slack: float = 1000  # on the threshold, for a part's share of all claims, which only screens
    most_confirmed: int = 10  # parts that pass the screen, each of which needs a fit in every product


class InvestigationRules(NamedTuple):
    covered: float = 0.7  # of an alert's claims, for a slice to be about that alert
    useless: float = 0.75  # a fix that surely leaves more of the rate has not worked
    hoped_for: float = 0.5  # of the rate: the wait is for a fix that removes this much, unless its share is stated
    power: float = 0.8  # the usual chance of showing an effect that is there
    longest_wait: int = 60  # months
    nearly_all: float = 0.9  # of the best saving: a campaign on all units that gets so much is the simpler advice
    relapse_p: float = 1e-3  # of the later claims against the first after the fix, for the best of a dozen starts
    products_alike: float = 0.5  # the correlation of products' forecast errors: one fault, and the same priors


SUGGESTIONS = SuggestionRules()
TOPICS = TopicRules()
CORNERS = CornerRules()
INVESTIGATIONS = InvestigationRules()
